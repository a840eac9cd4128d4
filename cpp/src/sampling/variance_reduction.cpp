#include "sampling/variance_reduction.hpp"

#include <utility>

namespace locum::detail {

VarianceReduction::VarianceReduction(const Process& process, const RowMatrix& probes,
                                     Eigen::ArrayXd weights, const Observations& candidates,
                                     const Context& context)
    : weights_(std::move(weights)), layout_(candidates.layout) {
  const Process::Query runs = process.query(candidates, context, Derivatives::reported);
  across_ = process.covariance(process.query(Observations::at(probes), context), runs, context);
  among_ = process.covariance(runs, runs, context);
  among_.diagonal() += diagonal_excess(process.prior(), candidates, process.jitter());
}

Matrix VarianceReduction::whitened(const Matrix& covariances, Index candidate) const {
  const Index first = layout_.first[candidate], width = layout_.width(candidate);
  Matrix lower = among_.block(first, first, width, width);
  // Rounding has swamped what is left to learn here.
  if (!cholesky(lower)) return Matrix::Zero(covariances.rows(), width);
  Matrix columns = covariances.middleCols(first, width);
  solve_lower_on_right(lower, columns, Op::transposed);
  return columns;
}

Eigen::ArrayXd VarianceReduction::gains() const {
  return Eigen::ArrayXd::NullaryExpr(layout_.sites(), [&](Index c) {
    return whitened(across_, c).rowwise().squaredNorm().dot(weights_.matrix());
  });
}

void VarianceReduction::assume_run(Index candidate) {
  const Matrix to_probes = whitened(across_, candidate), to_others = whitened(among_, candidate);
  add_product(across_, -1, to_probes, Op::plain, to_others, Op::transposed);
  add_product(among_, -1, to_others, Op::plain, to_others, Op::transposed);
}

}  // namespace locum::detail
