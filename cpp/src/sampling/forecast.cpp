// With K = L Lᵀ, v(x) = L⁻¹k(x), f = L⁻¹F for the constant trend and u(x) = (1 - fᵀv(x)) / |f|,
// the posterior covariance is k(x, x') - v(x)ᵀv(x') + u(x) u(x').
#include "sampling/forecast.hpp"

#include <utility>

namespace locum::detail {
namespace {

struct Whitened {
  RowMatrix images;  ///< The points in the kernel's metric.
  Matrix v, u;       ///< One column a point.
};

Matrix posterior(const Basis& basis, const Whitened& a, const Whitened& b, const Context& context) {
  Matrix result = basis.matrix(a.images, b.images, context);
  add_product(result, -1, a.v, Op::transposed, b.v, Op::plain);
  add_product(result, 1, a.u, Op::transposed, b.u, Op::plain);
  return result;
}

}  // namespace

Forecast::Forecast(const Covariance& covariance, const Sites& sites, const RowMatrix& probes,
                   Eigen::ArrayXd weights, const RowMatrix& candidates, const Context& context)
    : weights_(std::move(weights)) {
  Matrix lower;
  double jitter = 1e-15 * real(sites.layout.size());
  for (;; jitter *= 30) {
    lower = covariance_matrix(covariance, sites, jitter, context);
    if (cholesky(lower)) break;
    if (jitter > 1e-4) throw NumericalError("the covariance of the runs cannot be factorised");
  }
  noise_ = covariance.noise + jitter;
  Matrix f = trend_design(sites, Monomials(sites.x.cols(), 0));
  solve_lower(lower, f);
  const auto whiten = [&](const RowMatrix& points) {
    Whitened out{covariance.basis.metric.apply(points),
                 cross_covariance(covariance, sites, points, context),
                 {}};
    solve_lower(lower, out.v);
    out.u = (1 - product(f, Op::transposed, out.v).array()) / f.norm();
    return out;
  };
  const Whitened at_probes = whiten(probes);
  const Eigen::ArrayXd variances =
      (at_probes.u.cwiseAbs2() - at_probes.v.colwise().squaredNorm()).transpose().array() + 1;
  total_ = (weights_ * (variances.max(0.0) + noise_)).sum();
  if (candidates.rows() == 0) return;
  const Whitened at_candidates = whiten(candidates);
  across_ = posterior(covariance.basis, at_probes, at_candidates, context);
  among_ = posterior(covariance.basis, at_candidates, at_candidates, context);
}

Eigen::ArrayXd Forecast::gains() const {
  return Eigen::ArrayXd::NullaryExpr(across_.cols(), [&](Index c) {
    return (across_.col(c).array().square() * weights_).sum() /
           (std::max(among_(c, c), 0.0) + noise_);
  });
}

void Forecast::assume_run(Index candidate) {
  const double variance = std::max(among_(candidate, candidate), 0.0) + noise_;
  const Matrix to_probes = across_.col(candidate), to_candidates = among_.col(candidate);
  add_product(across_, -1 / variance, to_probes, Op::plain, to_candidates, Op::transposed);
  add_product(among_, -1 / variance, to_candidates, Op::plain, to_candidates, Op::transposed);
}

}  // namespace locum::detail
