#include "cokriging/level.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "cokriging/frequency_map.hpp"
#include "cokriging/joint_fit.hpp"
#include "fitting/estimate.hpp"
#include "fitting/make_model.hpp"
#include "fitting/outputs.hpp"
#include "geometry/neighbours.hpp"
#include "kriging/fitter.hpp"
#include "scales/scaled_kriging.hpp"

namespace locum::detail {
namespace {

/// ρ needs a point for the mean, one for itself, and one to judge it by.
constexpr Index fewest_sites_for_rho = 3;
/// Scales chosen on a few fine runs flatter their error, so they must win by this factor more.
constexpr double margin_for_scales = 2;
/// The joint form factorises all the levels at once, and each finer one some hundred times. These
/// numbers of observations keep that to some seconds.
constexpr Index most_joint_coarsest = 6000, most_joint_finer = 1000;

/// The share of the variance that the coarse model alone explains.
double explained(const Samples& samples) {
  const Matrix y = samples.y.rowwise() - samples.y.colwise().mean();
  const Matrix coarse = samples.coarse.rowwise() - samples.coarse.colwise().mean();
  const double sizes = y.squaredNorm() * coarse.squaredNorm();
  return sizes > 0 ? square(y.cwiseProduct(coarse).sum()) / sizes : 0;
}

/// The ratio of the errors with and without the coarse model, up to which it is kept.
/// Leave-one-out on few points is noisy. So a coarse model that plainly resembles the fine one gets
/// the benefit of the doubt, and any other must win by a margin.
double allowance(const Samples& samples) {
  constexpr double plain_resemblance = 0.9;
  const double n = real(samples.size()), share = explained(samples);
  if (share > plain_resemblance) return 1 + 6 / n;
  // Two standard errors, both of a correlation and of the logarithm of a ratio of RMS errors. If
  // the first may be chance, the second must not be.
  const double chance = 2 / std::sqrt(real(samples.y.size()));
  return std::min(1 - 1 / n, share > square(chance) ? 1 : std::exp(-chance));
}

/// The samples less ρ times the coarse model, in values and gradients.
Samples remainder(Samples samples, const std::vector<Component>& coarse, double rho,
                  const Context& context) {
  samples.y -= rho * samples.coarse;
  samples.coarse.resize(0, 0);
  if (!samples.has_gradients()) return samples;
  const Index d = samples.dimension(), k = samples.outputs();
  const RowMatrix jets = Combination(coarse, d, k).jets(samples.x, 1, context);
  for (Index o = 0; o < k; ++o) samples.gradients[o] -= rho * jets(every, Eigen::seqN(k + o, d, k));
  return samples;
}

/// Kriging of outputs that share hyperparameters, as far as their gradients allow.
Fitted fit_together(const Samples& samples, const KrigingOptions& options, const Context& context) {
  const auto fit_one = [&](const Samples& group, const Context& stage) {
    return fit_kriging(group, options, stage);
  };
  return fit_groups(samples, samples.by_known_gradients(), fit_one, context);
}

/// Kriging of what ρ times the coarse model leaves, with the ρ that is likeliest for the values.
Fitted fit_difference(const Samples& samples, const std::vector<Component>& coarse,
                      const KrigingOptions& options, const Context& context) {
  Fitted of_values = fit_kriging(samples.without_gradients(), options, context.stage(0, 0.5));
  const bool many = count(samples.each_output()) > few_outputs;
  if (!many && !samples.has_gradients()) return of_values;
  // With ρ known, the residual's principal components can have hyperparameters of their own.
  Fitted again = (many ? fit_alone : fit_together)(
      remainder(samples, coarse, of_values.rho, context), options, context.stage(0.5, 1));
  again.rho = of_values.rho;
  return samples.has_gradients() || again.error() < of_values.error() ? again : of_values;
}

/// Puts the coarse components beside those of the difference, in the recursive form.
void carry_over(const std::vector<Component>& coarse, const RowMatrix& x, Fitted& fitted) {
  for (Component component : coarse) {
    component.mix *= fitted.rho;
    // This level's own model absorbs the coarse error at its points, so none is left there.
    // But it spreads that error between them, which adds as much again as was there.
    component.variance_factor *= 1 + share_apart(component, x);
    component.posterior = component.posterior->also_knowing(component.inputs(x));
    component.role = Role::carries_over;
    fitted.components.push_back(std::move(component));
  }
}

/// The fit of outputs that share a ρ, which is 0 if the coarse model does not clearly help.
Fitted fit_with_coarse(const Samples& samples, const std::vector<Component>& coarse,
                       Coupling coupling, bool is_finest, const KrigingOptions& options,
                       const Context& context) {
  if (samples.size() < fewest_sites_for_rho) {
    Fitted fitted = fit_together(remainder(samples, coarse, 1, context), options, context);
    fitted.note("there are too few points to estimate rho, so it is 1");
    fitted.rho = 1;
    carry_over(coarse, samples.x, fitted);
    return fitted;
  }
  Fitted alone = fit_alone(remainder(samples, {}, 0, context), options, context.stage(0, 0.4));
  if (alone.components.empty()) return alone;
  Fitted helped = fit_difference(samples, coarse, options, context.stage(0.4, 0.8));
  const bool carries = helped.rho != 0 && !coarse.empty();
  if (carries && coupling == Coupling::joint)
    helped = fit_jointly(samples, coarse, std::move(helped), options, context.stage(0.8, 1));
  const double with = error_of(samples, helped);
  double without = error_of(samples, alone);
  bool useful = with < allowance(samples) * without;
  // No finer level needs the finest on plain scales, so by itself it does as `Kriging` would.
  if (is_finest && samples.each_output().size() == 1) {
    alone = fit_on_best_scales(remainder(samples, {}, 0, context), options, context.stage(1, 1));
    const double scaled = error_of(samples, alone);
    if (with > margin_for_scales * allowance(samples) * scaled) useful = false;
    if (!useful) without = scaled;
  }
  Fitted& kept = useful ? helped : alone;
  if (!useful) {
    kept.note(text("the coarse model does not help (cross-validated error ", with, " with it, ",
                   without, " without), so it is ignored: rho is 0"));
  }
  kept.compared = {{"with the coarse model", with, useful}, {"without it", without, !useful}};
  if (useful && carries && coupling == Coupling::recursive) carry_over(coarse, samples.x, kept);
  return std::move(kept);
}

/// The components that reach some outputs, as a model of those.
std::vector<Component> of_outputs(const Fitted& fitted, const Indices& outputs) {
  std::vector<Component> found;
  for (Component component : fitted.components) {
    component.mix = RowMatrix(component.mix(outputs, every));
    if (!component.mix.isZero(0)) found.push_back(std::move(component));
  }
  return found;
}

/// The places of a coarser level's axes among a finer one's.
Indices shared_axes(const Frame& coarse, const Frame& fine) {
  const Indices& all = fine.active();
  Indices places;
  for (const Index input : coarse.active()) {
    places.push_back(std::find(all.begin(), all.end(), input) - all.begin());
  }
  return places;
}

/// A coarser level's fit as a function of a finer one's axes.
Fitted in_axes_of(const Frame& fine, const Frame& coarse, Fitted fitted) {
  const Index d = fine.dimension();
  if (coarse.dimension() == d) return fitted;
  const RowMatrix selection = RowMatrix::Identity(d, d)(shared_axes(coarse, fine), every);
  for (Component& c : fitted.components) {
    c.projection =
        c.projection.size() > 0 ? RowMatrix(product(c.projection, selection)) : selection;
  }
  return fitted;
}

/// A new point has no coarse run of its own. So where the levels share a site, its residual must
/// include what leaving out the coarse run would cost.
void add_shared_residuals(const Samples& coarse, const Matrix& coarse_residuals,
                          const Samples& samples, Matrix& residuals) {
  if (coarse.dimension() == 0) return;
  const RowMatrix x = samples.x(every, shared_axes(*coarse.frame, *samples.frame));
  const KdTree tree(coarse.x);
  Indices own, shared;
  for (Index i = 0; i < x.rows(); ++i) {
    for (const Neighbour& same : tree.nearest(x.row(i).data(), 1, same_point)) {
      if (!coarse_residuals.row(same.row).allFinite()) continue;
      own.push_back(i);
      shared.push_back(same.row);
    }
  }
  const Matrix added = coarse_residuals(shared, every);
  const double size = known_rms(added);
  // A few of the coarse residuals mostly miss the large ones, so all of them set the size.
  if (size > 0) residuals(own, every) += std::max(1.0, known_rms(coarse_residuals) / size) * added;
}

}  // namespace

Coupling choose_coupling(const std::vector<Problem>& levels, bool one_response) {
  bool joint = !one_response && count(levels[0].samples.each_output()) <= few_outputs;
  for (Index l = 0; joint && l < count(levels); ++l) {
    const Samples& samples = levels[l].samples;
    joint = l == 0 || samples.size() >= fewest_sites_for_rho;
    for (const Indices& output : samples.each_output()) {
      joint = joint && samples.columns(output).observations() <=
                           (l == 0 ? most_joint_coarsest : most_joint_finer);
    }
  }
  return joint ? Coupling::joint : Coupling::recursive;
}

Fitted fit_alone(const Samples& samples, const KrigingOptions& options, const Context& context) {
  const auto fit_one = [&](const Samples& group, const Context& stage) {
    return fit_kriging(group, options, stage);
  };
  return fit_varying(
      samples,
      [&](const Samples& varying, const Context& stage) {
        return fit_related_outputs(varying, fit_one, stage);
      },
      context);
}

Fitted add_level(const Fitted& before, const Samples& coarse_samples, const Samples& samples,
                 Coupling coupling, bool is_finest, const std::vector<double>& frequencies,
                 const KrigingOptions& options, std::vector<Component>& gaps,
                 const Context& context) {
  const Frame &frame = *samples.frame, &coarse_frame = *coarse_samples.frame;
  const Fitted coarse = in_axes_of(frame, coarse_frame, before);
  const Matrix predicted = coarse.surface(samples.dimension()).values(samples.x, context);
  Matrix map = Matrix::Identity(samples.outputs(), samples.outputs());
  Hyperparameters scaling;
  if (!frequencies.empty()) {
    const auto in_user_units = [](const Matrix& y, const Frame& own) -> Matrix {
      return (y * own.scale().asDiagonal()).rowwise() + own.offset().transpose();
    };
    const FrequencyMap cubic(Eigen::Map<const Vector>(frequencies.data(), count(frequencies)),
                             samples.complex, in_user_units(predicted, coarse_frame),
                             in_user_units(samples.y, frame), context);
    map = cubic.matrix(samples.outputs());
    scaling = {{"frequency_map", Array(cubic.coefficients().transpose())},
               {"scaled_frequencies", Array(cubic.mapped().transpose())}};
  }
  // Offsets need no carrying: the level's own constant trend takes them up.
  map = frame.scale().cwiseInverse().asDiagonal() * map * coarse_frame.scale().asDiagonal();
  const Fitted carried = remixed(coarse, map);
  Samples helped = samples;
  helped.coarse = product(predicted, Op::plain, map, Op::transposed);

  std::vector<Indices> groups = samples.each_output();
  if (!frequencies.empty() || count(groups) > few_outputs)
    groups = {sequence(0, samples.outputs())};
  const std::vector<Fitted> fits = context.tasks(
      count(groups), task_bytes(samples) + task_bytes(coarse_samples),
      [&](Index g, const Context& stage) {
        Fitted own = fit_with_coarse(helped.columns(groups[g]), of_outputs(carried, groups[g]),
                                     coupling, is_finest, options, stage);
        own.set("rho", own.rho);
        add_shared_residuals(coarse_samples, own.rho * carried.residuals(every, groups[g]), samples,
                             own.residuals);
        return own;
      });
  Fitted fitted = join_outputs(samples, groups, fits);
  fitted.hyperparameters.merge(scaling);
  fitted.variances.resize(0, 0);  // They are the difference's alone.

  for (Index g = 0; g < count(groups); ++g) map(groups[g], every) *= fits[g].rho;
  Fitted open;
  open.components = std::move(gaps);
  open.residuals.resize(0, samples.outputs());
  gaps = map.isZero(0) ? std::vector<Component>()
                       : remixed(in_axes_of(frame, coarse_frame, open), map).components;
  return fitted;
}

}  // namespace locum::detail
