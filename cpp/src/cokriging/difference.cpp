#include "cokriging/difference.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "kriging/rules.hpp"
#include "process/jitter.hpp"

namespace locum::detail {
namespace {

/// Lengths go in steps of 2, which few runs cannot resolve, from ⅛ to 16 times the typical one. The
/// first fit's were shortened by the coarse errors, so they mostly grow.
constexpr int shortest_typical = -3, longest_typical = 4, shortest_first = -1, longest_first = 4;
/// With more observations the grid is dear, and the first fit has found the shape of the metric.
constexpr Index most_for_whole_grid = 300;
/// σ² falls in these steps, until the cost has risen by this much or σ is rounding.
constexpr double variance_step = 2.5, past_the_best = 3, least_variance = 1e-20;
/// A grid point that costs this much more than the best would not win without any one run.
constexpr double contending = 10;
/// The grid is searched again if ρ² moves by more than this share: less than a step of σ².
constexpr double settled_rho = 0.5;

/// A point of the grid, and its negative log posterior.
struct Trial {
  Prior prior;
  bool made_isotropic;
  double cost;
  double variance = 0;
};

std::vector<Trial> shapes(const Prior& first, bool fixed_kernel, bool whole_grid) {
  const Index d = first.basis.dimension();
  const double typical = rule::typical_length * std::sqrt(real(d));
  const Matrix& map = first.basis.metric.stored();
  const double length = std::sqrt(real(d)) / map.norm();
  const bool isotropic = map.cols() == 1 && map.minCoeff() == map.maxCoeff();
  std::vector<Kernel> kernels{first.basis.kernel};
  for (const Kernel other : {Kernel::gaussian, Kernel::matern52}) {
    if (whole_grid && !fixed_kernel && other != kernels[0]) kernels.push_back(other);
  }

  std::vector<Trial> trials;
  const auto add = [&](const Metric& metric, double own, bool made_isotropic, double charge) {
    charge += square(std::log(own / typical) / rule::length_spread) / 2;
    for (const Kernel kernel : kernels) {
      Prior prior = Prior::exact({kernel, metric, first.basis.separable}, 0);
      const double cost =
          charge - (kernel == Kernel::gaussian ? rule::credit_for_smooth_difference : 0);
      trials.push_back({prior, made_isotropic, cost});
      // The noise that the first fit found may have been the coarse errors, or may be real.
      if (first.nugget == 0 && first.trusts_gradients()) continue;
      prior.nugget = first.nugget;
      prior.gradient_nugget = first.gradient_nugget * square(length / own);
      prior.coupling = first.coupling;
      trials.push_back({prior, made_isotropic, cost + rule::evidence_for_noise});
    }
  };
  for (int k = shortest_first; k <= (whole_grid ? longest_first : 1); ++k) {
    const double factor = std::ldexp(1, k);
    add(Metric(map / factor), factor * length, false,
        isotropic ? 0 : rule::charge_per_length * real(d));
  }
  for (int k = shortest_typical; whole_grid && k <= longest_typical; ++k) {
    const double own = std::ldexp(typical, k);
    add(Metric::isotropic(d, own), own, true, 0);
  }
  return trials;
}

/// Generalised least squares for β and ρ.
struct Regression {
  Matrix lower;  ///< Σ = L Lᵀ
  Matrix terms;  ///< Orthonormal, and spanning L⁻¹ times the constant and, for one output, m.
  Matrix rest;   ///< L⁻¹ (data - β - ρ m)
  double rho, cost;
};

std::optional<Regression> regress(const Observations& runs, Matrix lower) {
  if (!cholesky(lower)) return std::nullopt;
  Matrix terms = trend_design(runs, Monomials(runs.x.cols(), 0));
  Matrix rest = runs.data, coarse = runs.coarse;
  for (Matrix* columns : {&terms, &rest, &coarse}) solve_lower(lower, *columns);
  double cost = real(rest.cols()) * (lower.diagonal().array().log().sum() + std::log(terms.norm()));
  terms.normalize();
  for (Matrix* columns : {&rest, &coarse}) {
    add_product(*columns, -1, terms, Op::plain, product(terms, Op::transposed, *columns),
                Op::plain);
  }
  const double rho = rest.cwiseProduct(coarse).sum() / coarse.squaredNorm();
  rest -= rho * coarse;
  cost += std::log(coarse.norm()) + rest.squaredNorm() / 2;
  if (!std::isfinite(cost)) return std::nullopt;
  if (rest.cols() == 1) {
    terms.conservativeResize(Eigen::NoChange, 2);
    terms.col(1) = coarse.normalized();
  }
  return Regression{std::move(lower), std::move(terms), std::move(rest), rho, cost};
}

/// K, with both its triangles.
Matrix unit_covariance(const Prior& prior, const Observations& runs, const Context& context) {
  Matrix unit = covariance_matrix(prior, runs, least_jitter(runs.size()), context);
  mirror_lower(unit);
  return unit;
}

/// The points of the grid that contend, the likeliest first. `known` is ρ² C.
std::vector<Trial> search(const Observations& runs, const Matrix& known,
                          const std::vector<Trial>& forms, const Context& context) {
  std::vector<Trial> trials;
  for (const Trial& form : forms) {
    const Matrix unit = unit_covariance(form.prior, runs, context);
    double best = infinity;
    for (double variance = rule::plausible_variance; variance > least_variance;
         variance /= variance_step) {
      context.poll();
      const auto found = regress(runs, variance * unit + known);
      if (!found) continue;
      // Flat in σ: a difference that hides below the coarse errors is not taken to be nothing.
      const double cost = form.cost + found->cost - std::log(variance) / 2;
      if (cost > best + past_the_best) break;
      best = std::min(best, cost);
      trials.push_back({form.prior, form.made_isotropic, cost, variance});
    }
  }
  std::stable_sort(trials.begin(), trials.end(),
                   [](const Trial& a, const Trial& b) { return a.cost < b.cost; });
  while (!trials.empty() && trials.back().cost > trials[0].cost + contending) trials.pop_back();
  return trials;
}

/// For each group of sites, the least cost of the others so far, and its errors at that point.
struct HeldOut {
  HeldOut(std::vector<Indices> of_sites, Index sites, Index outputs)
      : groups(std::move(of_sites)),
        costs(Vector::Constant(count(groups), infinity)),
        residuals(Matrix::Constant(sites, outputs, not_known)),
        variances(Vector::Constant(sites, not_known)) {}

  std::vector<Indices> groups;
  Vector costs;
  Matrix residuals;
  Vector variances;

  /// A group's residuals are r = (P_II)⁻¹ w_I (see process/cross_validation.cpp), and the other
  /// sites' cost is the whole less that of r.
  void consider(const Layout& layout, double cost, const Matrix& projected, const Matrix& all) {
    for (Index g = 0; g < count(groups); ++g) {
      const Indices &sites = groups[g], rows = layout.at(sites);
      Matrix block = projected(rows, rows), weights = all(rows, every);
      if (!cholesky(block)) continue;
      Matrix values = Matrix::Zero(count(rows), count(sites));
      for (Index i = 0, j = 0; i < count(sites); j += layout.width(sites[i++])) values(j, i) = 1;
      solve_lower(block, values);
      solve_lower(block, weights);
      const double others = cost - weights.squaredNorm() / 2 +
                            real(weights.cols()) * block.diagonal().array().log().sum();
      if (!(others < costs[g])) continue;
      costs[g] = others;
      residuals(sites, every) = product(values, Op::transposed, weights);
      variances(sites) = values.colwise().squaredNorm();
    }
  }

  /// The mean square of the standardised residuals, in which the likelihood's own 1 has a say.
  double calibration() const {
    const Eigen::ArrayXd scores =
        residuals.cwiseAbs2().rowwise().mean().array() / variances.array();
    const double n = real(scores.isFinite().count());
    if (n == 0) return 1;
    const double measured =
        (scores.isFinite().select(scores, 0).sum() + rule::weight_of_likelihood) /
        (n + rule::weight_of_likelihood);
    return std::max(measured, 1.0);
  }
};

}  // namespace

Difference tune_difference(const Observations& runs, const Matrix& inherited,
                           const Difference& first, const std::vector<Holdout>& holdouts,
                           bool fixed_kernel, const Context& context) {
  const bool whole_grid = runs.size() <= most_for_whole_grid;
  const std::vector<Trial> forms = shapes(first.prior, fixed_kernel, whole_grid);
  Matrix known;
  const auto fit = [&](const Trial& trial) {
    return regress(runs, trial.variance * unit_covariance(trial.prior, runs, context) + known);
  };
  std::vector<Trial> trials;
  double rho = first.rho;
  for (int pass = 0; pass < 2; ++pass) {
    const double assumed = square(rho);
    known = assumed * inherited;
    trials = search(runs, known, forms, context);
    const auto likeliest = trials.empty() ? std::nullopt : fit(trials[0]);
    if (!likeliest) return first;
    rho = likeliest->rho;
    if (std::abs(square(rho) - assumed) < settled_rho * assumed) break;
  }

  const Index n = runs.layout.sites();
  std::vector<Indices> singles(n);
  for (Index i = 0; i < n; ++i) singles[i] = {i};
  std::vector<HeldOut> held{{singles, n, runs.data.cols()}};
  for (const Holdout& holdout : holdouts) held.emplace_back(holdout.groups(), n, runs.data.cols());
  for (Index t = 0; t < (whole_grid ? count(trials) : 1); ++t) {
    context.poll();
    auto found = fit(trials[t]);
    if (!found) continue;
    Matrix& projected = found->lower;
    solve_lower(projected, found->terms, Op::transposed);
    solve_lower(projected, found->rest, Op::transposed);
    invert_cholesky(projected);
    add_gram(projected, -1, found->terms);
    mirror_lower(projected);
    for (HeldOut& way : held) way.consider(runs.layout, trials[t].cost, projected, found->rest);
  }
  const Trial& best = trials[0];
  Difference tuned{best.prior,        best.variance,         rho,
                   held[0].residuals, held[0].calibration(), best.made_isotropic};
  for (Index h = 1; h < count(held); ++h) tuned.held_out.push_back(held[h].residuals);
  return tuned;
}

}  // namespace locum::detail
