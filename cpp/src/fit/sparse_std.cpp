#include "fit/sparse_std.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "base/random.hpp"
#include "kriging/honesty.hpp"
#include "model/distance_variance.hpp"
#include "rbf/multilevel.hpp"

namespace locum::detail {
namespace {

using Curve = DistanceVariance::Curve;

/// Few enough to cost little beside the fit, down to about the fewest that levels take.
constexpr std::array<Index, 3> thinned_sizes{1024, 256, 64};
/// Knots that are closer than this factor would turn the scatter of their errors into a slope.
constexpr double least_knot_ratio = 1.25;
/// Each knot's calibration depends on its neighbours', and settles in a few rounds.
constexpr int calibration_rounds = 6;
/// A smoother errs by its bias too. Levels halve their spacing, so at the best one the squared bias
/// can be a few times the variance of the noise that they follow.
constexpr double error_per_followed_noise = 4;
/// Keeps the logarithms finite where the levels are exact.
constexpr double least_knot_variance = 1e-24;

/// Errors at the held-out points, and those points' distances from the sites that were fitted.
struct Spacing {
  Matrix errors;
  Vector distances;

  double usual_distance() const {
    Vector sorted = distances;
    std::sort(sorted.begin(), sorted.end());
    return sorted[sorted.size() / 2];
  }
};

Spacing thinned_spacing(const Samples& thinned, const Samples& held, bool smooths,
                        const Context& context) {
  MultilevelSpec spec;
  spec.smooths = smooths;
  const Fitted fitted = fit_multilevel(thinned, spec, context);
  return {held.y - fitted.surface(held.dimension()).values(held.x, context),
          distances_to(thinned.x, KdTree(thinned.x), held.x, false, context)};
}

/// Moves a knot so that the curve covers the errors at its spacing. The first takes the noise
/// along.
void calibrate_knot(const Spacing& spacing, Index knot, Curve& curve) {
  // A wider knot has little say below its distance, and would run away if it tried.
  Indices rows;
  for (Index i = 0; i < spacing.distances.size(); ++i) {
    if (knot == 0 || spacing.distances[i] >= curve.distances[knot]) rows.push_back(i);
  }
  const Matrix expected = curve.at(spacing.distances(rows), true);
  for (Index o = 0; o < expected.cols(); ++o) {
    const double factor = calibration(spacing.errors(rows, o), expected.col(o), 0);
    auto variances = curve.variances.col(o);
    double& noise = curve.noise[o];
    const double total = factor * (variances[knot] + noise);
    if (knot == 0) noise *= factor;
    variances[knot] = std::max(total - noise, knot > 0 ? variances[knot - 1] : least_knot_variance);
    for (Index later = knot + 1; later < variances.size(); ++later)
      variances[later] = std::max(variances[later], variances[knot]);
  }
}

/// `misfit` is what the fit that saw the held-out points leaves there.
Curve calibrated_curve(const std::vector<Spacing>& spacings, const Matrix& misfit, bool smooths) {
  const Index knots = count(spacings), k = misfit.cols();
  Curve curve{Vector(knots), Matrix(knots, k), Vector::Zero(k), !smooths};
  const Matrix& errors = spacings[0].errors;
  for (Index o = 0; o < k; ++o) {
    // For a linear smoother, a site's misfit times its residual leaves out the noise that the fit
    // follows. That is at least what the mean of the held-out sites would follow.
    const double n = real(errors.rows()), total = errors.col(o).squaredNorm() / n;
    const double followed = std::max(total - misfit.col(o).dot(errors.col(o)) / n, total / n);
    if (smooths) curve.noise[o] = std::max(total - error_per_followed_noise * followed, 0.0);
    double least = least_knot_variance;
    for (Index j = 0; j < knots; ++j) {
      least = std::max(least, spacings[j].errors.col(o).squaredNorm() / n - curve.noise[o]);
      curve.variances(j, o) = least;
    }
  }
  for (Index j = 0; j < knots; ++j) curve.distances[j] = spacings[j].usual_distance();
  for (int round = 0; round < calibration_rounds; ++round) {
    for (Index j = knots - 1; j >= 0; --j) calibrate_knot(spacings[j], j, curve);
  }
  return curve;
}

}  // namespace

Fitted with_sparse_std(const Samples& samples, Fitted fitted, const Context& context) {
  Indices held_sites, others;
  for (const Index i : shuffled(samples.size()))
    (std::isnan(fitted.residuals(i, 0)) ? others : held_sites).push_back(i);
  const Samples held = samples.rows(held_sites);
  const Matrix misfit = held.y - fitted.surface(held.dimension()).values(held.x, context);
  const bool smooths = misfit.cwiseAbs().maxCoeff() > harmless_misfit;

  KdTree tree(samples.x);
  std::vector<Spacing> spacings{
      {fitted.residuals(held_sites, every), distances_to(samples.x, tree, held.x, true, context)}};
  for (const Index size : thinned_sizes) {
    if (size > count(others)) continue;
    others.resize(size);
    Spacing wider = thinned_spacing(samples.rows(others), held, smooths, context.stage(0, 0));
    if (wider.usual_distance() >= least_knot_ratio * spacings.back().usual_distance())
      spacings.push_back(std::move(wider));
  }
  const auto variance = std::make_shared<DistanceVariance>(
      samples.x, std::move(tree), calibrated_curve(spacings, misfit, smooths));
  for (Component& level : fitted.components) level.by_distance = variance;
  fitted.note("std goes by the distance to the data, and is scaled to match the held-out errors");
  return fitted;
}

}  // namespace locum::detail
