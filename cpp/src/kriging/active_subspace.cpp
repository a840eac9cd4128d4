#include "kriging/active_subspace.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

/// Relative to the largest; about what survives printing to eight digits.
constexpr double negligible = 1e-7;

/// Orthonormal columns that span the gradients: axes where those will do. Empty if they span
/// everything, or if too few sites confirm that they do not.
Matrix active_directions(const Samples& samples) {
  const Index n = samples.size(), d = samples.dimension();
  Matrix stacked(n * samples.outputs(), d);
  for (Index o = 0; o < samples.outputs(); ++o) stacked.middleRows(o * n, n) = samples.gradients[o];
  if (!stacked.allFinite() || n < 5) return {};
  const Vector sizes = stacked.colwise().norm();
  Indices axes;
  for (Index k = 0; k < d; ++k) {
    if (sizes[k] > negligible * sizes.maxCoeff()) axes.push_back(k);
  }
  Matrix span = truncated_svd(stacked, negligible).v;
  // Rotating loses the axes' own structure, so it must remove a good share of them.
  if (3 * span.cols() <= 2 * count(axes) && 2 * span.cols() + 3 <= n) return span;
  if (count(axes) == d) return {};
  return Matrix::Identity(d, d)(every, axes);
}

}  // namespace

Fitted fit_in_active_subspace(const Samples& samples, const Fitter& fitter,
                              const Context& context) {
  const Matrix directions =
      samples.has_gradients() && samples.frame->is_plain() ? active_directions(samples) : Matrix();
  const Index rank = directions.cols();
  if (rank == 0) return fitter(samples, context);

  // The new inputs are scaled to unit range, like any others.
  const Matrix along = product(samples.x, directions);
  const Vector widths = (along.colwise().maxCoeff() - along.colwise().minCoeff()).cwiseMax(1e-3);
  const RowMatrix projection = widths.cwiseInverse().asDiagonal() * directions.transpose();
  Samples reduced = samples;
  reduced.has_own_axes = false;
  reduced.x = along * widths.cwiseInverse().asDiagonal();
  for (RowMatrix& gradient : reduced.gradients)
    gradient = product(gradient, directions) * widths.asDiagonal();
  Bounds bounds;
  for (const double width : widths) bounds.push_back({0, width});
  reduced.frame = std::make_shared<Frame>(bounds, sequence(0, rank), Vector(), Vector());

  Fitted fitted = fitter(reduced, context);
  for (Component& component : fitted.components) component.projection = projection;
  Matrix rows = Matrix::Zero(rank, samples.frame->inputs());
  rows(every, samples.frame->active()) = directions.transpose();
  fitted.hyperparameters["subspace"] = Array(rows);
  fitted.note(text("the gradients span only ", rank, " of the ", samples.dimension(),
                   " dimensions, so the model varies only in that subspace; its lengths are along "
                   "the subspace's rows, as fractions of the inputs' ranges"));
  return fitted;
}

}  // namespace locum::detail
