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
  // In standard deviations: no gain below this is worth more fits. It rises steeply with what
  // they cost, so that a sweep of hundreds stays reduced unless it errs by some percent.
  const double exact_enough = 1e-6 * std::pow(needed, 3);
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

/// A fit of some columns.
struct Piece {
  Indices columns;
  Fitted fitted;
};

/// Each output's own fit. Any that are far worse than in the `reduced` fit are reduced again.
std::vector<Piece> fit_apart(const Samples& samples, const Fitted& reduced, const Fitter& fitter,
                             const Fitter& quick, const Context& context) {
  // Beyond the scatter of cross-validation.
  constexpr double clearly_worse = 2;
  const std::vector<Indices> outputs = samples.each_output();
  std::vector<Fitted> fits = context.tasks(
      count(outputs), task_bytes(samples),
      [&](Index j, const Context& stage) { return fitter(samples.columns(outputs[j]), stage); });
  std::vector<Piece> pieces;
  Indices worse;
  for (Index j = 0; j < count(outputs); ++j) {
    if (fits[j].error() > clearly_worse * known_rms(reduced.residuals(every, outputs[j]))) {
      worse.insert(worse.end(), outputs[j].begin(), outputs[j].end());
    } else {
      pieces.push_back({outputs[j], std::move(fits[j])});
    }
  }
  if (!worse.empty())
    pieces.push_back({worse, fit_reduced(samples.columns(worse), quick, context.stage(1, 1))});
  return pieces;
}

std::vector<Piece> fit_set(const Samples& samples, bool are_related, const Fitter& fitter,
                           const Fitter& quick, const Context& context) {
  // Unrelated outputs stay together only if nothing is gained, as when they are noise.
  constexpr double gain_beyond_chance = 1.25;
  const Index outputs = count(samples.each_output());
  // Related ones must gain in proportion to the cost, which asks nothing just past `few_outputs`.
  const double cost = real(outputs) / real(few_outputs);
  const double needed = are_related ? cost : std::min(cost, gain_beyond_chance);
  // Of the progress, by whether the outputs are likely to stay together.
  const double share = are_related && outputs > few_outputs ? 0.8 : 0.2;
  Fitted reduced = fit_reduced(samples, quick, context.stage(0, 0.8 * share));
  if (outputs > few_outputs &&
      !gains_alone(samples, reduced, needed, quick, context.stage(0.8 * share, share)))
    return {{sequence(0, samples.outputs()), std::move(reduced)}};
  return fit_apart(samples, reduced, fitter, quick, context.stage(share, 1));
}

}  // namespace

Fitted fit_related_outputs(const Samples& samples, const Fitter& fitter, const Context& context) {
  const auto fit_alike = [&](const Samples& alike, const Context& stage) {
    const std::vector<Indices> outputs = alike.each_output();
    if (count(outputs) > few_outputs) return fit_reduced(alike, fitter, stage);
    return fit_groups(alike, outputs, fitter, stage);
  };
  if (count(samples.each_output()) <= few_outputs) return fit_alike(samples, context);
  return fit_groups(samples, samples.by_known_gradients(), fit_alike, context);
}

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
    if (columns.empty()) return;
    groups.push_back(columns);
    related.push_back(are_related);
  };
  for (const Indices& alike : samples.by_known_gradients()) {
    const std::vector<bool> twinned = twinned_columns(samples.columns(alike), context);
    Indices lone, rest;
    for (Index j = 0; j < count(alike); ++j) (twinned[j] ? rest : lone).push_back(alike[j]);
    add(lone, false);
    add(rest, true);
  }
  std::vector<std::vector<Piece>> sets =
      context.tasks(count(groups), task_bytes(samples), [&](Index g, const Context& stage) {
        return fit_set(samples.columns(groups[g]), related[g], fitter, quick ? quick : fitter,
                       stage);
      });
  std::vector<Indices> columns;
  std::vector<Fitted> fits;
  for (Index g = 0; g < count(groups); ++g) {
    for (Piece& piece : sets[g]) {
      for (Index& column : piece.columns) column = groups[g][column];
      columns.push_back(std::move(piece.columns));
      fits.push_back(std::move(piece.fitted));
    }
  }
  return join_outputs(samples, columns, fits);
}

}  // namespace locum::detail
