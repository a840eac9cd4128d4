#include <utility>

#include "base/random.hpp"
#include "kriging/preconditioner.hpp"

namespace locum::detail {

LinearMap schur_preconditioner(const Prior& covariance, const Observations& sites,
                               const RadialProduct& matrix, double jitter, const Context& context) {
  const Index n = sites.x.rows(), d = sites.x.cols();
  Observations values = Observations::at(sites.x);
  values.counts = sites.counts;
  Matrix lower = covariance_matrix(covariance, values, jitter, context);
  if (!cholesky(lower)) return {};

  Observations whole = Observations::at(RowMatrix::Zero(1, d), sequence(0, d));
  Matrix remainder = covariance_matrix(covariance, whole, jitter, context).bottomRightCorner(d, d);
  const Indices probes = some_of(n, 16);
  for (const Index i : probes) {
    whole.x = sites.x.row(i);
    Matrix cross = cross_covariance(covariance, whole, sites.x, context).bottomRows(d).transpose();
    solve_lower(lower, cross);
    add_gram(remainder, -1 / real(count(probes)), cross, Op::transposed);
  }
  if (!cholesky(remainder)) return {};
  invert_cholesky(remainder);
  mirror_lower(remainder);

  return [&layout = sites.layout, &matrix, d, lower = std::move(lower),
          precision = std::move(remainder)](const Vector& residual) {
    // Keeps only the components that are observed.
    const auto masked = [&](const Matrix& table) {
      return layout.spread(layout.collect(table), d);
    };
    Matrix table = layout.spread(residual, d);
    solve_cholesky(lower, table.leftCols(1));
    table.rightCols(d) -= matrix.gradients_from(table.col(0));
    table.rightCols(d) = product(masked(table).rightCols(d), precision);
    Matrix correction = matrix.values_from(masked(table).rightCols(d));
    solve_cholesky(lower, correction);
    table.col(0) -= correction;
    return layout.collect(table);
  };
}

}  // namespace locum::detail
