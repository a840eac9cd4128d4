#include "fitting/outputs.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "fitting/twins.hpp"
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

/// Whether outputs fitted alone are over `needed` times as accurate as in the reduced fit, going by
/// the one with its median error and, unless that settles it, a better and a worse one.
bool gains_alone(const Samples& samples, const Fitted& reduced, double needed, const Fitter& quick,
                 const Context& context) {
  // In standard deviations: no gain below this is worth more fits.
  constexpr double exact_enough = 1e-6;
  // One output's gain may be this far from the usual.
  constexpr double scatter_of_gain = 2;
  std::vector<std::pair<double, Indices>> ranked;
  for (const Indices& output : samples.each_output()) {
    const double error = known_rms(reduced.residuals(every, output));
    if (!std::isnan(error)) ranked.emplace_back(error, output);
  }
  if (ranked.empty()) return false;
  std::sort(ranked.begin(), ranked.end());
  const auto gain_at = [&](Index sixths, const Context& stage) {
    const auto& [error, output] = ranked[count(ranked) * sixths / 6];
    const double most = error / exact_enough;
    if (most <= 1) return 1.0;
    return std::min(most, error / quick(samples.columns(output), stage).error());
  };
  const double middle = gain_at(3, context.step(0, 2));
  if (middle * scatter_of_gain < needed) return false;
  const std::vector<double> ends = context.step(1, 2).tasks(
      2, task_bytes(samples),
      [&](Index end, const Context& stage) { return gain_at(1 + 4 * end, stage); });
  return std::cbrt(middle * ends[0] * ends[1]) > needed;
}

Fitted fit_set(const Samples& samples, bool are_related, const Fitter& fitter, const Fitter& quick,
               const Context& context) {
  // Unrelated outputs stay together only if nothing is gained, as when they are noise.
  constexpr double gain_beyond_chance = 1.25;
  const std::vector<Indices> outputs = samples.each_output();
  if (count(outputs) <= few_outputs) return fit_groups(samples, outputs, fitter, context);
  // Related ones must gain in proportion to the cost, which asks nothing just past `few_outputs`.
  const double cost = real(count(outputs)) / real(few_outputs);
  const double needed = are_related ? cost : std::min(cost, gain_beyond_chance);
  const double share = are_related ? 0.8 : 0.2;
  Fitted reduced = fit_reduced(samples, quick, context.stage(0, 0.8 * share));
  if (!gains_alone(samples, reduced, needed, quick, context.stage(0.8 * share, share)))
    return reduced;
  return fit_groups(samples, outputs, fitter, context.stage(share, 1));
}

}  // namespace

Fitted fit_outputs(const Samples& samples, const Fitter& fitter, const Context& context,
                   const Fitter& quick) {
  const std::vector<Indices> outputs = samples.each_output();
  // A known noise belongs to an output, not to a principal component.
  if (count(outputs) <= few_outputs || samples.known_noise.size() > 0)
    return fit_groups(samples, outputs, fitter, context);
  // Sets of columns, and whether each is of related outputs. Those come last, where `updated` looks
  // for a component to widen.
  std::vector<Indices> groups;
  std::vector<bool> related;
  const auto add = [&](const Indices& columns, bool are_related) {
    const Index parts = samples.complex ? 2 : 1;
    const Index width = count(columns) > parts * few_outputs ? count(columns) : parts;
    for (Index first = 0; first < count(columns); first += width) {
      groups.emplace_back(columns.begin() + first, columns.begin() + first + width);
      related.push_back(are_related);
    }
  };
  for (const Indices& alike : samples.by_known_gradients()) {
    const std::vector<bool> twinned = twinned_columns(samples.columns(alike), context);
    Indices lone, rest;
    for (Index j = 0; j < count(alike); ++j) (twinned[j] ? rest : lone).push_back(alike[j]);
    add(lone, false);
    add(rest, true);
  }
  const std::vector<Fitted> fits =
      context.tasks(count(groups), task_bytes(samples), [&](Index g, const Context& stage) {
        return fit_set(samples.columns(groups[g]), related[g], fitter, quick ? quick : fitter,
                       stage);
      });
  return join_outputs(samples, groups, fits);
}

}  // namespace locum::detail
