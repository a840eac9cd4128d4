#include "kriging/solvers.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/random.hpp"
#include "base/text.hpp"
#include "kriging/description.hpp"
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

/// Whether there are so few observations for each free length that the lengths overfit.
bool lengths_overfit(const Samples& samples, Form form) {
  const Index free = form.free_geometry(samples.dimension());
  return free >= rule::many_lengths &&
         samples.observations() < rule::observations_per_length * free;
}

/// Directions and lengths learnt from all the sites have seen the one left out. Where that would
/// flatter the model, they are learnt again for each fold.
void validate_by_folds(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                       Solved& solved, const Context& context) {
  const Index n = samples.size();
  const Index folds = std::min(
      n, samples.observations() <= rule::cheap_fold ? rule::most_folds : rule::fewest_folds);
  const Indices order = shuffled(n);
  solved.fitted.residuals.resize(n, samples.outputs());
  solved.expected.resize(n);
  context.tasks(folds, task_bytes(samples), [&](Index fold, const Context& stage) {
    const Indices held(order.begin() + fold * n / folds, order.begin() + (fold + 1) * n / folds);
    const Samples rest = samples.rows(all_but(held, n)), check = samples.rows(held);
    Tuning own = tuning;
    if (lengths_overfit(samples, tuning.form)) {
      own.parameters.segment(shared_slots, samples.dimension()).setZero();
      own = retune(rest, spec, own, stage);
    }
    const Process process(own.prior(spec, rest), rest.observed(), stage);
    const Process::Mean mean = process.mean();
    Matrix misses = check.y - process.predictor(mean)->values(check.x, stage);
    if (check.coarse.size() > 0) misses -= mean.rho * check.coarse;
    solved.fitted.residuals(held, every) = misses;
    const double rescaled =
        profiled_variances(mean.squares, process.freedom()).mean() / solved.variances.mean();
    solved.expected(held) =
        rescaled * (process.variance(check.x, stage).array() + process.prior().nugget);
    return fold;
  });
  solved.optimistic = false;
  solved.fitted.validation = text(folds, "-fold cross-validation");
}

Solved solve_dense(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                   const Context& context) {
  Process process(tuning.prior(spec, samples), samples.observed(), context);
  const Process::Mean mean = process.mean();
  Solved solved{with_part(process.predictor(mean)), process.prior(),
                process.observations().places(),
                profiled_variances(mean.squares, process.freedom())};
  if (8 * square(real(samples.observations())) <= rule::most_kept_bytes) solved.process = process;
  Fitted& fitted = solved.fitted;
  fitted.note(process.trend_space().shortfall(spec.degree));
  fitted.rho = mean.rho;

  const bool rotated = tuning.form.geometry == Geometry::rotated;
  if (samples.size() >= 4 &&
      ((rotated && directions_overfit(samples)) || lengths_overfit(samples, tuning.form))) {
    validate_by_folds(samples, spec, tuning, solved, context);
  } else {
    auto left_out = std::move(process).leave_one_out(mean, context);
    fitted.residuals = std::move(left_out.residuals);
    solved.expected = std::move(left_out.variances);
  }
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

/// The factor on a variance that makes ±1.96 std cover about 95% of new runs. The likelihood's
/// own variance assumes a Gaussian process; cross-validated residuals do not.
double calibration(const Vector& residuals, const Solved& solved, double variance, bool shrink) {
  std::vector<double> scores;
  for (Index i = 0; i < residuals.size(); ++i) {
    const double score = square(residuals[i]) / (variance * solved.expected[i]);
    if (std::isfinite(score)) scores.push_back(score);
  }
  if (scores.empty()) return 1;
  std::sort(scores.begin(), scores.end());
  const double n = real(count(scores));
  const double mean = std::accumulate(scores.begin(), scores.end(), 0.0) / n;
  // The conformal rank: a new score falls below this one with probability 0.95.
  const auto rank = static_cast<Index>(std::min(std::ceil(rule::coverage * (n + 1)), n)) - 1;
  const double measured = std::max(scores[rank] / square(rule::normal_quantile), mean / 2);
  const double optimism = solved.optimistic ? 1 + rule::optimism_of_tuning / n : 1;
  return optimism *
         (shrink ? (n * measured + rule::weight_of_likelihood) / (n + rule::weight_of_likelihood)
                 : measured);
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
  Solved solved = solver == Solver::dense ? solve_dense(samples, spec, tuning, context)
                                          : solve_large(samples, spec, tuning, solver, context);
  if (const auto fixed = map.variance(tuning.parameters)) solved.variances.setConstant(*fixed);
  Fitted fitted = std::move(solved.fitted);
  describe(samples, spec, tuning, map.prior(tuning.parameters), solved.variances.mean(), fitted);

  // With the caller's lengths, a dense model keeps the textbook variance.
  const bool textbook = solver == Solver::dense && tuning.form.geometry == Geometry::given;
  for (Index o = 0; !textbook && o < samples.outputs(); ++o) {
    solved.variances[o] *=
        calibration(fitted.residuals.col(o), solved, solved.variances[o], solver == Solver::dense);
  }
  const Posterior::Scale scale{
      solved.variances, textbook && solved.prior.nugget == 0 && solved.prior.trusts_gradients()};
  fitted.components[0].posterior =
      solved.process ? std::make_shared<Posterior>(std::move(*solved.process), scale)
                     : std::make_shared<Posterior>(solved.prior, solved.observations, scale);
  return fitted;
}

}  // namespace locum::detail
