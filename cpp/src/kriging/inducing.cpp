// The subset of regressors: m kernels fitted to all the observations. With K_mm = L Lᵀ, the
// features K_nm L⁻ᵀ have a unit prior, so their normal equations stay well conditioned. They are
// accumulated in blocks, so memory is O(m²).
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/random.hpp"
#include "base/text.hpp"
#include "geometry/neighbours.hpp"
#include "kriging/solvers.hpp"
#include "process/process.hpp"

namespace locum::detail {
namespace {

/// Observations × centres²: about half a minute's work.
constexpr double work_budget = 1.2e12;
constexpr Index most_centres = 6000;
/// Gradients are used at only as many sites as keep the observations below this.
constexpr Index most_observations = 300000;
constexpr Index block_observations = 2000;

class Regression {
 public:
  Regression(const Prior& prior, const RowMatrix& centres, Index outputs, const Context& context)
      : prior_(prior),
        centres_(Observations::at(centres)),
        monomials_(centres.cols(), prior.degree),
        space_(monomials_.matrix(centres)),
        lower_(covariance_matrix(Prior::exact(prior.basis, -1), centres_,
                                 1e-14 * real(centres.rows()), context)),
        gram_(Matrix::Zero(size(), size())),
        right_(Matrix::Zero(size(), outputs)) {
    if (!cholesky(lower_))
      throw NumericalError("a prior cannot be factorised; is the length too long?");
  }

  /// The features of the samples' observations.
  Matrix features(const Observations& sites, const Context& context) const {
    Matrix all(sites.layout.size(), size());
    auto kernels = all.leftCols(lower_.rows());
    kernels = cross_covariance(prior_, sites, centres_, context);
    solve_lower_on_right(lower_, kernels, Op::transposed);
    all.rightCols(space_.rank()) = product(trend_design(sites, monomials_), space_.to_monomials);
    return all;
  }

  void add(const Samples& samples, const Context& context) {
    // What the centres cannot represent acts as noise of about this share of the prior variance.
    constexpr double unresolved = 1e-6;
    const Observations sites = samples.observed();
    const Vector weight =
        ((prior_.nugget + unresolved) / diagonal_excess(prior_, sites, unresolved).array()).sqrt();
    const Matrix rows = weight.asDiagonal() * features(sites, context);
    add_gram(gram_, 1, rows, Op::transposed);
    add_product(right_, 1, rows, Op::transposed, weight.asDiagonal() * observed(prior_, sites),
                Op::plain);
  }

  /// The features' coefficients; empty if the ridge is too small to factorise.
  Matrix solve(double ridge) const {
    Matrix factor = gram_, coefficients = right_;
    factor.diagonal().head(lower_.rows()).array() += ridge;
    if (!cholesky(factor)) return {};
    solve_cholesky(factor, coefficients);
    return coefficients;
  }

  std::shared_ptr<const Expansion> expansion(const Matrix& coefficients) const {
    Matrix weights = coefficients.topRows(lower_.rows());
    solve_lower(lower_, weights, Op::transposed);
    const Trend trend{monomials_,
                      product(space_.to_monomials, coefficients.bottomRows(space_.rank()))};
    return kriging_expansion(prior_, centres_, weights, trend);
  }

 private:
  Index size() const { return lower_.rows() + space_.rank(); }

  const Prior& prior_;
  Observations centres_;
  Monomials monomials_;
  TrendSpace space_;
  Matrix lower_, gram_, right_;
};

/// Evenly spread, but among a random sample, so that they still follow the data's density.
RowMatrix choose_centres(const Samples& samples, const Prior& prior, const Indices& rows,
                         Index observations, const Context& context) {
  const double affordable =
      std::min(std::sqrt(work_budget / real(observations)), std::sqrt(memory_limit() / 48));
  const Index m = std::min({most_centres, count(rows), static_cast<Index>(affordable)});
  const RowMatrix pool =
      samples.x(Indices(rows.begin(), rows.begin() + std::min(3 * m, count(rows))), every);
  RowMatrix spread = pool(spread_rows(prior.basis.metric.apply(pool), m, context), every);
  // Fewer will do if what they miss, at the points furthest from them, is lost in the noise.
  constexpr Index probes = 100;
  const Prior exact = Prior::exact(prior.basis, -1);
  for (Index fewer = 250; 2 * fewer < m; fewer *= 2) {
    const Process factor(exact, Observations::at(spread.topRows(fewer)), context);
    const double missed = factor.variance(spread.middleRows(fewer, probes), context).mean();
    if (missed < 1e-3 * prior.nugget) return spread.topRows(fewer);
  }
  return spread;
}

}  // namespace

LargeFit solve_on_inducing_points(const Samples& samples, const Prior& prior,
                                  const Indices& held_out, const Context& context) {
  const Indices kept = all_but(held_out, samples.size());
  Indices rows;
  for (const Index i : shuffled(count(kept))) rows.push_back(kept[i]);
  const Index wanted = samples.observations();
  const Index used = std::max(samples.size(), std::min(wanted, most_observations));
  const Index with_gradients =
      wanted > samples.size() ? count(rows) * (used - samples.size()) / (wanted - samples.size())
                              : 0;
  const RowMatrix centres = choose_centres(samples, prior, rows, used, context);
  Regression regression(prior, centres, samples.outputs(), context);

  for (Index first = 0; first < count(rows);) {
    const bool use_gradients = first < with_gradients;
    const Index size = block_observations / (use_gradients ? 1 + samples.dimension() : 1) + 1;
    const Index last = std::min(first + size, count(rows));
    const Samples block = samples.rows({rows.begin() + first, rows.begin() + last});
    regression.add(use_gradients ? block : block.without_gradients(), context);
    context.advance(0.8 * real(last) / real(count(rows)));
    first = last;
  }

  // The ridge is the noise plus whatever the centres miss, which only held-out rows can show.
  const Samples check = samples.rows(held_out).without_gradients();
  const Matrix features = regression.features(check.observed(), context);
  Matrix residuals;
  double ridge = 0;
  for (double trial = std::max(prior.nugget, 1e-11); trial < 1e4; trial *= 30) {
    context.poll();
    const Matrix coefficients = regression.solve(trial);
    if (coefficients.size() == 0) continue;
    Matrix miss = check.y - product(features, coefficients);
    if (ridge > 0 && miss.norm() > 0.99 * residuals.norm()) break;
    residuals = std::move(miss);
    ridge = trial;
  }
  regression.add(check, context);
  Matrix coefficients = regression.solve(ridge);
  if (coefficients.size() == 0) coefficients = regression.solve(30 * ridge);
  if (ridge == 0 || coefficients.size() == 0)
    throw NumericalError("the regression on inducing points is singular; lower the degree");
  return {regression.expansion(coefficients), residuals,
          text("kernels on ", centres.rows(), " inducing points were fitted to all ",
               samples.size(), " points by least squares, so the model does not interpolate",
               used < wanted ? text("; gradients were used at ", with_gradients, " points") : "")};
}

}  // namespace locum::detail
