#include "kriging/solvers.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/random.hpp"
#include "base/text.hpp"
#include "kriging/description.hpp"
#include "kriging/honesty.hpp"
#include "kriging/reml.hpp"
#include "kriging/rules.hpp"

namespace locum::detail {
namespace {

/// A predictor, and what is known of its errors before calibration.
struct Solved {
  Fitted fitted;
  Prior prior;                       ///< That of the variance model.
  Observations observations;         ///< Those of the variance model.
  Vector variances;                  ///< Of the process, per output.
  Vector expected{};                 ///< The variance of each residual, per unit of those.
  bool optimistic = true;            ///< Whether the hyperparameters have seen the rows left out.
  std::optional<Process> process{};  ///< Those two factorised, if that is worth keeping.
};

Fitted with_part(std::shared_ptr<const Part> part) {
  Fitted fitted;
  fitted.method = "kriging";
  fitted.components.push_back({std::move(part), {}, nullptr});
  return fitted;
}

/// The predictor at these hyperparameters, with the likelihood's own variance.
Fitted plain_fit(const Samples& samples, const Prior& prior, const Context& context) {
  Process process(prior, samples.observed(), context);
  const Process::Mean mean = process.mean();
  const Replicates replicates(samples);
  const Vector variances =
      profiled_variances(replicates.squares(mean, prior.nugget), replicates.freedom(process));
  Fitted fitted = with_part(process.predictor(mean));
  fitted.residuals.resize(0, samples.outputs());
  fitted.rho = mean.rho;
  fitted.components[0].posterior =
      std::make_shared<Posterior>(std::move(process), Posterior::Scale{variances});
  return fitted;
}

/// Directions from the gradients, and with `retunes` the lengths, are learnt again for each fold.
void validate_by_folds(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                       bool retunes, Solved& solved, const Context& context) {
  const std::vector<Indices> folds = unit_folds(
      samples, samples.observations() <= rule::cheap_fold ? rule::most_folds : rule::fewest_folds);
  const auto refit = [&](const Samples& rest, const Context& stage) {
    Tuning own = tuning;
    if (retunes) {
      own.parameters.segment(shared_slots, samples.dimension()).setZero();
      own = retune(rest, spec, own, stage);
    }
    return plain_fit(rest, own.prior(spec, rest), stage);
  };
  const Index units = unit_holdout(samples);
  const FoldErrors errors = refit_folds(samples, folds, refit, units < 0, context);
  if (units >= 0) {
    solved.fitted.held_out[units] = errors.residuals;
    return;
  }
  solved.fitted.residuals = errors.residuals;
  solved.expected = errors.variances.rowwise().mean() / solved.variances.mean();
  solved.optimistic = false;
  solved.fitted.validation = text(folds.size(), "-fold cross-validation");
}

Solved solve_dense(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                   const Context& context) {
  Process process(tuning.prior(spec, samples), samples.observed(), context);
  const Process::Mean mean = process.mean();
  const Replicates replicates(samples);
  Solved solved{with_part(process.predictor(mean)), process.prior(),
                process.observations().places(),
                profiled_variances(replicates.squares(mean, process.prior().nugget),
                                   replicates.freedom(process))};
  if (8 * square(real(samples.observations())) <= rule::most_kept_bytes) solved.process = process;
  Fitted& fitted = solved.fitted;
  fitted.note(process.trend_space().shortfall(spec.degree));
  fitted.rho = mean.rho;

  const bool retunes = needs_retuning(samples, spec, tuning.form);
  const bool by_folds =
      samples.size() >= rule::fewest_to_relearn &&
      (retunes || (tuning.form.geometry == Geometry::rotated && directions_overfit(samples)));
  if (!by_folds || !samples.holdouts.empty()) {
    std::vector<Process::Groups> divisions(1);
    for (Index i = 0; i < samples.size(); ++i) divisions[0].push_back({i});
    for (const Holdout& holdout : samples.holdouts) divisions.push_back(holdout.groups());
    const std::vector<Process::LeftOut> left_out =
        std::move(process).leave_out(mean, divisions, context);
    const auto corrected = [&](Index division, bool of_units) -> Matrix {
      return left_out[division].residuals *
             (1 + std::min(parameter_share(samples, spec, tuning.form, of_units), 1.0));
    };
    fitted.residuals = corrected(0, false);
    solved.expected = left_out[0].variances;
    for (Index h = 0; h < count(samples.holdouts); ++h) {
      fitted.held_out.push_back(corrected(1 + h, samples.holdouts[h].kind == Holdout::units));
    }
  }
  if (by_folds) validate_by_folds(samples, spec, tuning, retunes, solved, context);
  return solved;
}

Solved solve_large(Samples samples, const KrigingSpec& spec, const Tuning& tuning, Solver solver,
                   const Context& context) {
  const Index n = samples.size();
  const Prior prior = tuning.prior(spec, samples);
  const Indices order = shuffled(n, 1);
  const Index most_held =
      solver == Solver::iterative ? rule::most_held_iterative : rule::most_held_inducing;
  const auto split = order.begin() + std::clamp<Index>(n / rule::held_out_one_in, 1, most_held);
  const Indices held(order.begin(), split);
  const Indices known(split, split + std::min(order.end() - split, rule::most_variance_sites));

  // The values of a subset give the shape of the variance, and the coarse level's weight.
  const Process subset(prior, samples.rows(known).without_gradients().observed(), context);
  const Process::Mean mean = subset.mean();
  if (samples.coarse.size() > 0) samples.y -= mean.rho * samples.coarse;

  // Directions must not have seen the held-out rows. Otherwise the trial is a warm start.
  const bool relearn = tuning.form.geometry == Geometry::rotated;
  const LargeFit large =
      solver == Solver::iterative
          ? solve_iteratively(samples, prior,
                              relearn ? tuning.prior(spec, samples.rows(all_but(held, n))) : prior,
                              held, context)
          : solve_on_inducing_points(samples, prior, held, context);
  Prior regularised = prior;
  regularised.nugget += large.regularisation;
  const Indices& all_known = count(known) + count(held) == n ? order : known;
  Solved solved{with_part(large.part), regularised,
                samples.rows(all_known).without_gradients().observed(),
                profiled_variances(mean.squares, subset.freedom()), Vector::Constant(n, not_known)};
  Fitted& fitted = solved.fitted;
  solved.expected(held) = Process(regularised, subset.observations(), context)
                              .variance(samples.x(held, every), context)
                              .array() +
                          regularised.nugget;
  fitted.residuals = Matrix::Constant(n, samples.outputs(), not_known);
  fitted.residuals(held, every) = large.held_out_residuals;
  fitted.validation = text("held-out error on ", held.size(), " random points");
  fitted.rho = mean.rho;
  fitted.note(large.note);
  fitted.note(text("hyperparameters were chosen on subsets; std is that of the values at ",
                   all_known.size(), " points, scaled to match the held-out errors"));
  return solved;
}

Solved solve_large_with_holdouts(const Samples& samples, const KrigingSpec& spec,
                                 const Tuning& tuning, Solver solver, const Context& context) {
  std::unique_ptr<Solved> whole;
  const auto solve = [&](const Samples& some, const Context& stage) {
    Solved solved = solve_large(some, spec, tuning, solver, stage);
    if (some.size() < samples.size()) return std::move(solved.fitted);
    whole = std::make_unique<Solved>(std::move(solved));
    return whole->fitted;
  };
  Fitted fitted = with_holdouts(samples, solve, context);
  whole->fitted = std::move(fitted);
  return std::move(*whole);
}

}  // namespace

Solver choose_solver(const Samples& samples) {
  const Index size = samples.observations();
  const auto fits = [](double doubles) { return doubles < 1e7 || 8 * doubles < memory_limit(); };
  const Index most_dense =
      size > 2 * samples.size() ? rule::most_dense_with_gradients : rule::most_dense_values;
  if (size <= most_dense && fits(2 * square(real(size)))) return Solver::dense;
  const bool iterative = samples.has_gradients() && samples.size() <= rule::most_iterative_sites &&
                         fits(8 * square(real(samples.size())));
  return iterative ? Solver::iterative : Solver::inducing;
}

bool can_solve_products(const Samples& samples) {
  return choose_solver(samples) != Solver::iterative ||
         samples.size() * samples.observations() < rule::most_iterated_entries;
}

Fitted solve_kriging(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                     const Context& context) {
  const Solver solver = choose_solver(samples);
  const GradientMoments moments(samples);
  const Parameterisation map(spec, tuning.form, moments, samples.has_gradients());
  Solved solved = solver == Solver::dense
                      ? solve_dense(samples, spec, tuning, context)
                      : solve_large_with_holdouts(samples, spec, tuning, solver, context);
  if (const auto fixed = map.variance(tuning.parameters)) solved.variances.setConstant(*fixed);
  Fitted fitted = std::move(solved.fitted);
  const double likeliest = solved.variances.mean();

  // With the caller's lengths, a dense model keeps the textbook variance.
  const bool textbook = solver == Solver::dense && tuning.form.geometry == Geometry::given;
  const double optimism =
      solved.optimistic ? 1 + rule::optimism_of_variance / real(samples.size()) : 1;
  for (Index o = 0; !textbook && o < samples.outputs(); ++o) {
    solved.variances[o] *=
        optimism * calibration(fitted.residuals.col(o), solved.variances[o] * solved.expected,
                               solver == Solver::dense ? rule::weight_of_likelihood : 0);
  }
  if (!textbook) fitted.variances = solved.expected * solved.variances.transpose();
  // Noise that was estimated from the residuals is calibrated with them; noise that is known is
  // not.
  const bool knows_noise = spec.noise.value_or(0) > 0 || samples.scatter.size() > 0;
  const double of_noise = knows_noise ? likeliest : solved.variances.mean();
  const Posterior::Scale scale{
      solved.variances, textbook && solved.prior.nugget == 0 && solved.prior.trusts_gradients(),
      of_noise / solved.variances.mean()};
  describe(samples, spec, tuning, map.prior(tuning.parameters), likeliest, fitted,
           of_noise / likeliest);
  fitted.components[0].posterior =
      solved.process ? std::make_shared<Posterior>(std::move(*solved.process), scale)
                     : std::make_shared<Posterior>(solved.prior, solved.observations, scale);
  return fitted;
}

}  // namespace locum::detail
