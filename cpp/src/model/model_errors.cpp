// A model's statements about its own errors, in the user's units.
#include <algorithm>
#include <cmath>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "model/state.hpp"
#include "model/uncertainty.hpp"

namespace locum {

using namespace detail;

namespace {

/// Observations in one query, which bounds the memory of a large batch.
constexpr Index query_block = 1024;

void require_std(const Model& model, const Array& points, const char* what, double doubles) {
  require(model.has_std(), "this ", model.report().method, " model has no ", what,
          ": only kriging models do. report.loo_error gives its overall error");
  require_points(model.state(), points);
  require_memory(8 * doubles, "the result", "pass fewer points at a time");
}

void require_process(const Model& model, const Array& points, const char* what, double doubles) {
  require(!model.has_std() || model.state().surface->is_process(), "this sparse model has no ",
          what, ", since its std does not say how errors are correlated; Kriging's does");
  require_std(model, points, what, doubles);
}

/// What the components do not account for. That is noise, unless it is all that the model has.
Vector extra_variance(const ModelState& model, bool noise) {
  return (noise || model.surface->components().empty() ? 1 : 0) * model.extra_variance;
}

/// Fills the rows of a result, a block of scaled points at a time.
template <class Rows>
Array in_blocks(const Frame& frame, const Array& points, Index width, Index block,
                const Context& context, const Rows& rows) {
  const Index n = points.rows();
  Array out(n, width);
  for (Index first = 0; first < n; first += block) {
    const Index size = std::min(block, n - first);
    Eigen::Map<RowMatrix> part(&out(first, 0), size, width);
    part = rows(frame.scale_points(points.matrix().middleRows(first, size)));
    if (!part.allFinite()) refuse_overflow();
    context.advance(real(first + size) / real(n));
  }
  return out;
}

Array finite(Array result) {
  if (!result.matrix().allFinite()) refuse_overflow();
  return result;
}

}  // namespace

Array Model::std(const Array& points, const Control& control) const {
  return spread(points, {control, true});
}

Array Model::spread(const Array& points, const StdOptions& options) const {
  require_std(*this, points, "std", real(points.rows()) * real(outputs()));
  const Context context(options);
  const Frame& frame = state_->frame;
  return in_blocks(frame, points, outputs(), query_block, context, [&](const RowMatrix& scaled) {
    Matrix variance = variance_of(*state_->surface, scaled, options.noise, context);
    variance.rowwise() += extra_variance(*state_, options.noise).transpose();
    return RowMatrix(variance.cwiseSqrt() * frame.scale().asDiagonal());
  });
}

Array Model::gradient_std(const Array& points, const Control& control) const {
  const Index width = outputs() * inputs();
  require_process(*this, points, "gradient_std", real(points.rows()) * real(width));
  const Context context(control);
  const Frame& frame = state_->frame;
  const Index d = frame.dimension(), block = std::max<Index>(1, query_block / (1 + d));
  return in_blocks(frame, points, width, block, context, [&](const RowMatrix& scaled) {
    const RowMatrix variance = gradient_variance_of(*state_->surface, scaled, context);
    RowMatrix rows = RowMatrix::Zero(scaled.rows(), width);
    for (Index o = 0; o < outputs(); ++o) {
      for (Index k = 0; k < d; ++k) {
        rows.col(o * inputs() + frame.active()[k]) =
            variance.col(o * d + k).cwiseSqrt() * (frame.scale()[o] / frame.width()[k]);
      }
    }
    return rows;
  });
}

Array Model::covariance(const Array& points, const StdOptions& options) const {
  const Index m = points.rows();
  require_process(*this, points, "covariance", (2 * real(outputs()) + 2) * square(real(m)));
  const Context context(options);
  const Frame& frame = state_->frame;
  std::vector<Matrix> scaled =
      covariance_of(*state_->surface, frame.scale_points(points), options.noise, context);
  const Vector extra = extra_variance(*state_, options.noise);
  Array out(outputs() * m, m);
  for (Index o = 0; o < outputs(); ++o) {
    scaled[o].diagonal().array() += extra[o];
    Eigen::Map<Matrix>(out.data() + o * m * m, m, m) = square(frame.scale()[o]) * scaled[o];
  }
  return finite(std::move(out));
}

Array Model::sample(const Array& points, Index count, const SampleOptions& options) const {
  require(count >= 0, "count must not be negative, but is ", count);
  const Index m = points.rows(), k = outputs();
  require_process(*this, points, "sample", (2 * real(count) * real(k) + 6 * real(m)) * real(m));
  const Array means = predict(points, {options.threads, {}});
  const Context context(options);
  const Frame& frame = state_->frame;
  Random random(options.seed);
  RowMatrix draws = draw_errors(*state_->surface, frame.scale_points(points), options.noise, count,
                                random, context);
  const Vector extra = extra_variance(*state_, options.noise).cwiseSqrt();
  for (Index s = 0; s < count; ++s) {
    for (Index j = 0; j < m * k; ++j) {
      if (extra[j % k] > 0) draws(s, j) += extra[j % k] * random.normal();
      draws(s, j) = means.data()[j] + frame.scale()[j % k] * draws(s, j);
    }
  }
  return finite(draws);
}

}  // namespace locum
