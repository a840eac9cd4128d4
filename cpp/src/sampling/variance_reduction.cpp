// With K = L Lᵀ, v = L⁻¹k, f = L⁻¹F for the constant trend and u = (F - fᵀv) / |f|, the posterior
// covariance of two new observations is k - vᵀv' + u u'.
#include "sampling/variance_reduction.hpp"

#include <utility>

namespace locum::detail {

VarianceReduction::VarianceReduction(const Prior& covariance, const Observations& sites,
                                     const RowMatrix& probes, Eigen::ArrayXd weights,
                                     const Observations& candidates, const Context& context)
    : weights_(std::move(weights)), first_(candidates.layout.first) {
  const Index known = sites.layout.size(), open = candidates.layout.size();
  const Observations all = sites.followed_by(candidates);
  Matrix joint;
  double jitter = 1e-15 * real(known);
  for (;; jitter *= 30) {
    joint = covariance_matrix(covariance, all, jitter, context);
    if (cholesky(joint.topLeftCorner(known, known))) break;
    if (jitter > 1e-4) throw NumericalError("the covariance of the runs cannot be factorised");
  }
  const auto lower = joint.topLeftCorner(known, known);
  const Matrix trend = trend_design(all, Monomials(sites.x.cols(), 0));
  Matrix f = trend.topRows(known);
  solve_lower(lower, f);

  const Matrix to_probes = cross_covariance(covariance, all, probes, context);
  Matrix probe_v = to_probes.topRows(known);
  solve_lower(lower, probe_v);
  const Matrix probe_u = (1 - product(probe_v, Op::transposed, f).array()) / f.norm();
  const Eigen::ArrayXd variances =
      1 + probe_u.array().square() - probe_v.colwise().squaredNorm().transpose().array();
  total_ = (weights_ * (variances.max(0.0) + covariance.noise + jitter)).sum();
  if (open == 0) return;

  // One row for each of the candidates' observations.
  auto v = joint.bottomLeftCorner(open, known);
  solve_lower_on_right(lower, v, Op::transposed);
  const Matrix u = (trend.bottomRows(open) - product(v, f)) / f.norm();
  across_ = to_probes.bottomRows(open);
  add_product(across_, -1, v, Op::plain, probe_v, Op::plain);
  add_product(across_, 1, u, Op::plain, probe_u, Op::transposed);
  among_ = joint.bottomRightCorner(open, open);
  add_gram(among_, -1, v);
  add_gram(among_, 1, u);
  mirror_lower(among_);
}

Matrix VarianceReduction::whitened(const Matrix& covariances, Index candidate) const {
  const Index first = first_[candidate], width = first_[candidate + 1] - first;
  Matrix lower = among_.block(first, first, width, width);
  // Rounding has swamped what is left to learn here.
  if (!cholesky(lower)) return Matrix::Zero(width, covariances.cols());
  Matrix rows = covariances.middleRows(first, width);
  solve_lower(lower, rows);
  return rows;
}

Eigen::ArrayXd VarianceReduction::gains() const {
  return Eigen::ArrayXd::NullaryExpr(count(first_) - 1, [&](Index c) {
    return whitened(across_, c).colwise().squaredNorm().dot(weights_.matrix().transpose());
  });
}

void VarianceReduction::assume_run(Index candidate) {
  const Matrix to_probes = whitened(across_, candidate), to_others = whitened(among_, candidate);
  add_product(across_, -1, to_others, Op::transposed, to_probes, Op::plain);
  add_product(among_, -1, to_others, Op::transposed, to_others, Op::plain);
}

}  // namespace locum::detail
