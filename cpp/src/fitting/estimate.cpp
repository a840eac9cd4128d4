// In mean squares, with L from single sites, H from a holdout, c for what carries each over to new
// points, and I for the noise and misfit that no design removes:
//   error = I + max(c² (L - I), c² (H - I) of units) + Σ c² (H - L) of levels.
#include "fitting/estimate.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "base/text.hpp"
#include "model/uncertainty.hpp"
#include "preprocessing/repeats.hpp"

namespace locum::detail {
namespace {

using Squares = Eigen::ArrayXd;

/// A gap's error is itself known only to a factor of two or so, which widens the interval.
constexpr double gap_std_factor = 1.5;
/// A level that is predicted to within this, in standard deviations, across twice its gap shows an
/// error that falls faster than the reference's, though by no more than this much.
constexpr double resolved_error = 0.1, fastest_fall = 0.3;
/// A level that is missed by as much as the input's whole effect is not resolved, and half the gap
/// may help little. With three levels, even a parabola is missed so.
constexpr double unresolved_carry = 0.5, unresolved_carry_of_three = 0.3;
/// The fit's own variance may put the error at most this factor above the residuals'. It may lower
/// it only as far as they show convergence: to their square, in standard deviations.
constexpr double most_raised = 2;
/// Operations that the variance at the probes may take, and the fewest probes.
constexpr double probe_operations = 2e8;
constexpr Index fewest_probes = 32;
/// Lines along which an input's effect is measured, and points on each.
constexpr Index effect_lines = 24, most_line_points = 8;

/// Rows × columns, scaled: a replicate's residual includes its distance from its site's mean.
Matrix row_residuals(const Problem& problem, const Matrix& site_residuals) {
  const Frame& frame = *problem.samples.frame;
  const Matrix predicted = (problem.samples.y - site_residuals)(problem.site_of_row, every);
  const Matrix given = (problem.y.matrix().rowwise() - frame.offset().transpose()) *
                       frame.scale().cwiseInverse().asDiagonal();
  Matrix residuals = given - predicted;
  for (Index i = 0; i < residuals.rows(); ++i) {
    const Index site = problem.site_of_row[i];
    if (problem.samples.counts[site] == 1) residuals.row(i) = site_residuals.row(site);
  }
  return residuals;
}

Squares column_squares(const Matrix& values) {
  return Squares::NullaryExpr(values.cols(),
                              [&](Index o) { return square(known_rms(values.col(o))); });
}

Squares known_or_zero(const Squares& values) { return values.isNaN().select(0, values.max(0.0)); }

std::string listed(const std::vector<std::string>& names) {
  constexpr Index most_shown = 6;
  std::string list;
  for (Index i = 0; i < std::min(count(names), most_shown); ++i)
    list += (i > 0 ? ", " : "") + names[i];
  return count(names) > most_shown ? text(list, " and ", count(names) - most_shown, " more") : list;
}

/// The mean squared error in the region by the fit's own variance there, scaled by the residuals'
/// mean squared score; NaN without one. Residuals alone overrate the sites at the edge, and rest on
/// the few largest.
Squares by_own_variance(const Samples& samples, const Plan& plan, const Fitted& fitted,
                        const Context& context) {
  const auto affordable =
      static_cast<Index>(probe_operations / square(real(samples.observations())));
  if (plan.probes.size() == 0 || fitted.variances.size() == 0 || !fitted.has_std() ||
      affordable < fewest_probes) {
    return Squares::Constant(samples.outputs(), not_known);
  }
  const RowMatrix probes = plan.probes.topRows(std::min(affordable, plan.probes.rows()));
  const Matrix variances = variance_of(fitted.surface(samples.dimension()), probes, true, context);
  return variances.colwise().mean().transpose().array() *
         column_squares(fitted.residuals.cwiseQuotient(fitted.variances.cwiseSqrt()));
}

class Estimator {
 public:
  Estimator(const Samples& samples, const Plan& plan, const Fitted& fitted, const Context& context)
      : samples_(samples),
        plan_(plan),
        fitted_(fitted),
        context_(context),
        own_level_(without_coarser(fitted), samples_.dimension(), samples_.outputs()) {
    const Indices some = some_of(samples_.size(), 2000);
    const RowMatrix x = samples_.x(some, every);
    const Matrix misfit = samples_.y(some, every) - fitted.surface(x.cols()).values(x, context);
    // For a linear smoother, a site's misfit times its residual estimates the noise's variance.
    irreducible_ = known_or_zero(
        column_squares(misfit.cwiseProduct(fitted.residuals(some, every)).cwiseAbs().cwiseSqrt()));
    const Matrix own = own_level_.values(x, context);
    variance_ = column_squares(own.rowwise() - own.colwise().mean());
  }

  const Squares& irreducible() const { return irreducible_; }

  /// Null if the gap was not measured.
  const Matrix* residuals(const Gap& gap) const {
    return gap.holdout && !fitted_.held_out.empty() ? &fitted_.held_out[*gap.holdout] : nullptr;
  }

  /// `modelled` is the error in the region by the fit's own variance, or NaN.
  Squares error(const Gap& gap, const Squares& modelled) const {
    const Squares variation = gap.kind == Gap::levels ? effect(gap.reference) : variance_;
    Squares squares = square(gap.typical_error) * variation;
    const Matrix* held = residuals(gap);
    if (!gap.holdout || held == nullptr) return squares;
    const Holdout& holdout = plan_.holdouts[*gap.holdout];
    const Squares seen = gap.kind == Gap::levels
                             ? known_or_zero(holdout.mean_squares(fitted_.residuals + 0 * *held))
                             : irreducible_;
    const Squares excess = known_or_zero(holdout.mean_squares(*held) - seen);
    if (gap.kind != Gap::levels) return square(holdout.carry) * excess;
    const Squares fall = (excess.sqrt() / resolved_error).max(square(fastest_fall)).min(1.0);
    const Squares lost = (excess / (variation + 1e-300)).min(1.0);
    const double unresolved = gap.classes > 3 ? unresolved_carry : unresolved_carry_of_three;
    const Squares carried = (square(holdout.carry) * fall).max(square(unresolved) * lost) * excess;
    // Unevenly spaced levels raise the error above what was measured, but only as far as the fit's
    // own variance agrees.
    const Squares most = (square(most_raised) * known_or_zero(modelled)).max(excess);
    return squares + modelled.isNaN().select(carried, carried.min(most));
  }

 private:
  static std::vector<Component> without_coarser(const Fitted& fitted) {
    std::vector<Component> own;
    std::copy_if(fitted.components.begin(), fitted.components.end(), std::back_inserter(own),
                 [](const Component& c) {
                   return c.role != Role::carries_over && c.role != Role::feeds_next;
                 });
    return own;
  }

  /// The variance of the model over an input's levels, or along its whole range if that is more.
  /// It can vanish by chance, so it is averaged with an equal share of the whole variance.
  Squares effect(const Reference& levels) const {
    const Vector at =
        levels.observations.x(some_of(levels.observations.x.rows(), most_line_points), 0);
    const Vector between = Vector::LinSpaced(most_line_points, at.minCoeff(), at.maxCoeff());
    const Squares own =
        variance_along(levels.axes[0], at).max(variance_along(levels.axes[0], between));
    return (own + variance_ / real(samples_.dimension())) / 2;
  }

  Squares variance_along(Index axis, const Vector& places) const {
    const Indices lines = some_of(samples_.size(), effect_lines);
    Squares total = Squares::Zero(samples_.outputs());
    for (const Index site : lines) {
      RowMatrix line = samples_.x.row(site).replicate(places.size(), 1);
      line.col(axis) = places;
      const Matrix values = own_level_.values(line, context_);
      total += column_squares(values.rowwise() - values.colwise().mean());
    }
    return total / real(count(lines));
  }

  const Samples& samples_;
  const Plan& plan_;
  const Fitted& fitted_;
  const Context& context_;
  Combination own_level_;
  Squares irreducible_, variance_;
};

Component without_mean(const Reference& reference, const Squares& squares, Index dimension) {
  const Index m = count(reference.axes), k = squares.size();
  const Posterior::Scale scale{square(gap_std_factor) * squares / reference.variance};
  Component component{
      std::make_shared<Expansion>(reference.prior.basis, RowMatrix(0, m), Matrix(0, k),
                                  std::vector<RowMatrix>{}, Trend::none(m, k)),
      {},
      std::make_shared<Posterior>(reference.prior, reference.observations, scale)};
  if (m < dimension)
    component.projection = Matrix::Identity(dimension, dimension)(reference.axes, every);
  component.role = Role::carries_over;
  return component;
}

std::string describe_plan(const Problem& problem, const Plan& plan, const Fitted& fitted,
                          Remarks& remarks) {
  std::vector<std::string> left_out, levelled, assumed, two_levels;
  for (const Gap& gap : plan.gaps) {
    std::vector<std::string> names;
    for (const Index k : gap.reference.axes)
      names.push_back(problem.labels.inputs[problem.samples.frame->active()[k]]);
    if (gap.kind == Gap::interactions) {
      assumed.emplace_back("interactions");
      if (!gap.is_blind) continue;
      remarks.warn("the runs vary one input at a time, so they show no interactions between " +
                   listed(names) +
                   ". The error and std allow for typical ones; add runs that change several "
                   "inputs at once");
    } else if (gap.kind == Gap::levels) {
      if (gap.is_blind) two_levels.push_back(names[0]);
      if (gap.holdout && !fitted.held_out.empty()) {
        levelled.push_back(names[0]);
      } else {
        assumed.push_back("curvature in " + names[0]);
      }
    } else if (!fitted.held_out.empty()) {
      left_out.push_back(gap.kind == Gap::groups
                             ? text("each of the ", gap.classes, " given groups")
                         : gap.kind == Gap::geometries
                             ? text("each of ", gap.classes, " settings of ", listed(names))
                             : text("each of ", gap.classes, " clusters of runs"));
    }
  }
  if (!two_levels.empty()) {
    remarks.warn("the runs have only two levels of " + listed(two_levels) +
                 ", which show no curvature. The error and std allow for a typical one; add runs "
                 "at a third level");
  }
  if (!levelled.empty()) left_out.push_back("each inner level of " + listed(levelled));
  std::string how = left_out.empty() ? fitted.validation : "leaving out " + left_out.front();
  if (left_out.size() > 1) how += ", and " + left_out.back();
  return assumed.empty() ? how : how + ", with an allowance for " + listed(assumed);
}

}  // namespace

double held_out_squares(const Samples& samples, const Fitted& fitted) {
  double total = 0;
  for (Index h = 0; h < count(fitted.held_out); ++h) {
    const Holdout& holdout = samples.holdouts[h];
    // A carry above 1 would let the luck of one group decide.
    total += square(std::min(holdout.carry, 1.0)) *
             known_or_zero(holdout.mean_squares(fitted.held_out[h])).mean();
  }
  return total;
}

double error_of(const Samples& samples, const Fitted& fitted) {
  return std::sqrt(square(fitted.error()) + held_out_squares(samples, fitted));
}

Vector error_in_gaps(const std::vector<Component>& gaps, const Problem& problem,
                     const Context& context) {
  const Samples& samples = problem.samples;
  const RowMatrix& probes = problem.plan.probes.size() > 0 ? problem.plan.probes : samples.x;
  const Combination all(gaps, samples.dimension(), samples.outputs());
  return variance_of(all, probes, true, context).colwise().mean() / square(gap_std_factor);
}

Estimate estimate_error(const Problem& problem, const Fitted& fitted, Remarks& remarks,
                        const Context& context) {
  const Samples& samples = problem.samples;
  // The holdouts stay the same, but gradients that were left out close no gap.
  const bool plans_again = fitted.dropped_gradients && !problem.plan.gaps.empty() &&
                           problem.plan.gaps[0].kind != Gap::groups;
  const Plan plan =
      plans_again ? plan_validation(Observations::at(samples.x), samples.frame->axes(), {}, context)
                  : problem.plan;
  Estimate estimate;
  estimate.residuals = estimate.single = row_residuals(problem, fitted.residuals);
  estimate.squares = column_squares(estimate.single);
  estimate.validation = fitted.validation;
  if (fitted.components.empty()) return estimate;
  const Squares modelled = by_own_variance(samples, plan, fitted, context);
  if (plan.gaps.empty()) {
    const bool has_replicates = problem.replicate_variance.maxCoeff() > square(least_conflict);
    if (has_replicates || !(modelled > 0).any()) return estimate;
    const Squares ratio = (modelled > 0 && estimate.squares.array() > 0)
                              .select((modelled / estimate.squares.array())
                                          .max(estimate.squares.array().min(1.0))
                                          .min(square(most_raised)),
                                      1);
    estimate.squares.array() *= ratio;
    estimate.residuals *= ratio.sqrt().matrix().asDiagonal();
    return estimate;
  }

  const Estimator estimator(problem.samples, plan, fitted, context);
  const Squares of_sites = known_or_zero(column_squares(fitted.residuals));
  const Squares of_replicates = known_or_zero(estimate.squares.array() - of_sites);
  Squares of_units = square(plan.carry) * known_or_zero(of_sites - estimator.irreducible());
  Squares total = of_replicates + estimator.irreducible();
  // Where runs cluster, the region reaches further from them than any can be left out.
  const auto is_uneven = [](const Gap& gap) { return gap.kind == Gap::clusters; };
  if (std::any_of(plan.gaps.begin(), plan.gaps.end(), is_uneven)) {
    of_units = of_units.max(known_or_zero(modelled - total));
  }
  for (const Gap& gap : plan.gaps) {
    Squares own = estimator.error(gap, modelled);
    const Matrix* held = estimator.residuals(gap);
    if (gap.kind == Gap::levels || held == nullptr) {
      total += own;
    } else {
      const Squares before = of_units;
      of_units = of_units.max(own);
      own = of_units - before;
      const Matrix rows = row_residuals(problem, *held);
      estimate.residuals = rows.array().isNaN().select(estimate.single, rows);
    }
    if (own.sum() > 0)
      estimate.gaps.push_back(without_mean(gap.reference, own, problem.samples.dimension()));
    if (gap.kind == Gap::groups && held != nullptr)
      estimate.squares = column_squares(row_residuals(problem, *held));
  }
  if (plan.gaps[0].kind != Gap::groups) estimate.squares = total + of_units;
  estimate.validation = describe_plan(problem, plan, fitted, remarks);
  return estimate;
}

}  // namespace locum::detail
