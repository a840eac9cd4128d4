#include "kriging/solvers.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/random.hpp"
#include "base/text.hpp"
#include "kriging/description.hpp"
#include "kriging/reml.hpp"
#include "process/posterior.hpp"

namespace locum::detail {
namespace {

// Sizes up to which a solver takes some seconds and less than 2 GB.
constexpr Index most_dense_values = 10000;
constexpr Index most_dense_with_gradients = 6000;
constexpr Index most_iterative_sites = 6000;
/// Sites on which the variance of a large model is conditioned.
constexpr Index most_variance_sites = 2000;

/// A predictor, and what is known of its errors before calibration.
struct Solved {
  Fitted fitted;
  Prior covariance;        ///< That of the variance model.
  Observations sites;      ///< Where the variance model has observations.
  Vector variances;        ///< Of the process, per output.
  Vector expected;         ///< The variance of each residual, per unit of those.
  bool optimistic = true;  ///< Whether the hyperparameters have seen the rows left out.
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
  return free >= 10 && samples.observations() < 6 * free;
}

/// Directions and lengths learnt from all the sites have seen the one left out. Where that would
/// flatter the model, they are learnt again for each fold.
void validate_by_folds(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                       Solved& solved, const Context& context) {
  const Index n = samples.size(), folds = std::min<Index>(n, samples.observations() <= 600 ? 8 : 5);
  const Indices order = shuffled(n);
  solved.fitted.residuals.resize(n, samples.outputs());
  solved.expected.resize(n);
  for (Index fold = 0; fold < folds; ++fold) {
    const Indices held(order.begin() + fold * n / folds, order.begin() + (fold + 1) * n / folds);
    const Samples rest = samples.rows(all_but(held, n));
    Tuning own = tuning;
    if (lengths_overfit(samples, tuning.form)) {
      own.parameters.segment(shared_slots, samples.dimension()).setZero();
      own = retune(rest, spec, own, context);
    }
    const Process factor(own.covariance(spec, rest), Observations::of(rest), spec.degree, context);
    const Prior& covariance = factor.covariance();
    const auto solution =
        factor.solve(observed(covariance, rest, factor.sites().layout), rest.coarse);
    const auto part =
        kriging_expansion(covariance, factor.sites(), solution.weights, solution.trend);
    const RowMatrix x = samples.x(held, every);
    solved.fitted.residuals(held, every) = samples.y(held, every) - part->values(x, context);
    if (rest.coarse.size() > 0)
      solved.fitted.residuals(held, every) -= solution.rho * samples.coarse(held, every);
    const double rescaled =
        profiled_variances(solution.squares, factor.freedom()).mean() / solved.variances.mean();
    solved.expected(held) = rescaled * (factor.variance(x, context).array() + covariance.noise);
    context.advance(real(fold + 1) / real(folds));
  }
  solved.optimistic = false;
  solved.fitted.validation = text(folds, "-fold cross-validation");
}

Solved solve_dense(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                   const Context& context) {
  const Prior covariance = tuning.covariance(spec, samples);
  const Observations sites = Observations::of(samples);
  Process factor(covariance, sites, spec.degree, context);
  const auto solution = factor.solve(observed(covariance, samples, sites.layout), samples.coarse);
  Solved solved{with_part(kriging_expansion(covariance, sites, solution.weights, solution.trend)),
                covariance,
                sites,
                profiled_variances(solution.squares, factor.freedom()),
                {}};
  Fitted& fitted = solved.fitted;
  fitted.note(factor.trend_space().shortfall(spec.degree));
  if (samples.coarse.size() > 0) fitted.set("rho", solution.rho);

  const bool rotated = tuning.form.geometry == Geometry::rotated;
  if (samples.size() >= 4 &&
      ((rotated && directions_overfit(samples)) || lengths_overfit(samples, tuning.form))) {
    validate_by_folds(samples, spec, tuning, solved, context);
  } else {
    auto left_out = std::move(factor).leave_one_out(solution, context);
    fitted.residuals = std::move(left_out.residuals);
    solved.expected = std::move(left_out.variances);
  }
  return solved;
}

Solved solve_large(Samples samples, const KrigingSpec& spec, const Tuning& tuning, Solver solver,
                   const Context& context) {
  const Index n = samples.size();
  const Prior covariance = tuning.covariance(spec, samples);
  const Indices order = shuffled(n, 1);
  const auto split =
      order.begin() + std::clamp<Index>(n / 5, 1, solver == Solver::iterative ? 200 : 2000);
  const Indices held(order.begin(), split);
  const Indices known(split, split + std::min(order.end() - split, most_variance_sites));

  // The values of a subset give the shape of the variance, and the drift's weight.
  const Samples subset = samples.rows(known).without_gradients();
  const Process factor(covariance.of_values(), Observations::of(subset), spec.degree, context);
  const auto solution = factor.solve(subset.y, subset.coarse);
  if (samples.coarse.size() > 0) samples.y -= solution.rho * samples.coarse;

  // Directions must not have seen the held-out rows. Otherwise the trial is a warm start.
  const bool relearn = tuning.form.geometry == Geometry::rotated;
  const LargeFit large =
      solver == Solver::iterative
          ? solve_iteratively(
                samples, covariance,
                relearn ? tuning.covariance(spec, samples.rows(all_but(held, n))) : covariance,
                spec.degree, held, context)
          : solve_on_inducing_points(samples, covariance, spec.degree, held, context);
  Prior regularised = covariance.of_values();
  regularised.noise += large.regularisation;
  Indices all_known = known;
  if (count(known) + count(held) == n) all_known = order;
  Solved solved{with_part(large.part), regularised,
                Observations::of(samples.rows(all_known).without_gradients()),
                profiled_variances(solution.squares, factor.freedom()),
                Vector::Constant(n, not_known)};
  Fitted& fitted = solved.fitted;
  solved.expected(held) = Process(regularised, factor.sites(), spec.degree, context)
                              .variance(samples.x(held, every), context)
                              .array() +
                          regularised.noise;
  fitted.residuals = Matrix::Constant(n, samples.outputs(), not_known);
  fitted.residuals(held, every) = large.held_out_residuals;
  fitted.validation = text("held-out error on ", held.size(), " random points");
  if (samples.coarse.size() > 0) fitted.set("rho", solution.rho);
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
  const auto rank = static_cast<Index>(std::min(std::ceil(0.95 * (n + 1)), n)) - 1;
  const double measured = std::max(scores[rank] / square(1.96), mean / 2);
  // Tuning on these same residuals flatters few of them most.
  const double optimism = solved.optimistic ? 1 + 12 / n : 1;
  return optimism * (shrink ? (n * measured + 5) / (n + 5) : measured);
}

}  // namespace

Solver choose_solver(const Samples& samples) {
  const Index size = samples.observations();
  const auto fits = [](double doubles) { return doubles < 1e7 || 8 * doubles < memory_limit(); };
  const Index most_dense =
      size > 2 * samples.size() ? most_dense_with_gradients : most_dense_values;
  if (size <= most_dense && fits(2 * square(real(size)))) return Solver::dense;
  const bool iterative = samples.has_gradients() && samples.size() <= most_iterative_sites &&
                         fits(8 * square(real(samples.size())));
  return iterative ? Solver::iterative : Solver::inducing;
}

bool can_solve_products(const Samples& samples) {
  // A product kernel has no O(n² d) product in matrices, so each step is many times dearer.
  constexpr Index most_iterated_entries = 20'000'000;
  return choose_solver(samples) != Solver::iterative ||
         samples.size() * samples.observations() < most_iterated_entries;
}

Fitted solve_kriging(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                     const Context& context) {
  const Solver solver = choose_solver(samples);
  const GradientMoments moments(samples);
  const Parameterisation map(spec, tuning.form, moments, samples.has_gradients());
  const Prior covariance = map.covariance(tuning.parameters);
  Solved solved = solver == Solver::dense ? solve_dense(samples, spec, tuning, context)
                                          : solve_large(samples, spec, tuning, solver, context);
  if (const auto fixed = map.variance(tuning.parameters)) solved.variances.setConstant(*fixed);
  Fitted fitted = std::move(solved.fitted);
  describe(samples, spec, tuning, covariance, solved.variances.mean(), fitted);

  // With the caller's lengths, a dense model keeps the textbook variance.
  if (solver != Solver::dense || tuning.form.geometry != Geometry::given) {
    for (Index o = 0; o < samples.outputs(); ++o) {
      solved.variances[o] *= calibration(fitted.residuals.col(o), solved, solved.variances[o],
                                         solver == Solver::dense);
    }
  }
  fitted.components[0].uncertainty = std::make_shared<Posterior>(
      std::move(solved.covariance), std::move(solved.sites), spec.degree, solved.variances);
  return fitted;
}

}  // namespace locum::detail
