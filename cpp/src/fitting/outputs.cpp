#include "fitting/outputs.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

/// The samples with y replaced by y · map.
Samples transformed(const Samples& samples, const Matrix& map) {
  Samples result = samples.without_gradients();
  result.y = product(samples.y, map);
  result.scale = Vector::Ones(map.cols());
  result.zero = Vector::Constant(map.cols(), not_known);
  result.scatter.resize(0, 0);
  result.complex = false;
  result.names.clear();
  for (Index c = 0; c < map.cols(); ++c) {
    result.names.push_back(text("component ", c));
    if (!samples.has_gradients()) continue;
    RowMatrix& gradient =
        result.gradients.emplace_back(RowMatrix::Zero(samples.size(), samples.dimension()));
    for (Index o = 0; o < map.rows(); ++o) gradient += map(o, c) * samples.gradients[o];
  }
  return result;
}

Fitted fit_reduced(const Samples& samples, const Fitter& fitter, const Context& context) {
  const Matrix data = samples.observed().data;
  const Svd svd = truncated_svd(data, 1e-10);
  const Index rank = svd.values.size();
  const Vector spread = svd.values / std::sqrt(real(data.rows()));
  const Samples components = transformed(samples, svd.v * spread.cwiseInverse().asDiagonal());

  // Later components are rougher and matter less, so bands widen; the negligible tail is one band.
  std::vector<Indices> bands;
  for (Index first = 0; first < rank;) {
    const bool negligible = spread[first] < 1e-3 * spread[0] || first >= 64;
    const Index last = negligible ? rank : std::min(rank, std::max(first + 1, 2 * first));
    bands.push_back(sequence(first, last));
    first = last;
  }
  Fitted fitted =
      remixed(fit_groups(components, bands, fitter, context), svd.v * spread.asDiagonal());
  fitted.notes.insert(fitted.notes.begin(), text(samples.outputs(), " real outputs were fitted as ",
                                                 rank, " principal components, in ", bands.size(),
                                                 " bands that share hyperparameters"));
  return fitted;
}

}  // namespace

Fitted fit_outputs(const Samples& samples, const Fitter& fitter, const Context& context) {
  const auto fit_alike = [&](const Samples& alike, const Context& stage) {
    const std::vector<Indices> outputs = alike.each_output();
    if (count(outputs) > few_outputs) return fit_reduced(alike, fitter, stage);
    return fit_groups(alike, outputs, fitter, stage);
  };
  const std::vector<Indices> outputs = samples.each_output();
  // A known noise belongs to an output, not to a principal component.
  if (count(outputs) <= few_outputs || samples.known_noise.size() > 0)
    return fit_groups(samples, outputs, fitter, context);
  return fit_groups(samples, samples.by_known_gradients(), fit_alike, context);
}

}  // namespace locum::detail
