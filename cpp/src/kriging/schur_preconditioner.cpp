// An approximate inverse of the covariance K, for many gradient components at each site.
//
// In blocks of values and gradients, K = [A Bᵀ; B C] is solved by block elimination:
//   w = S⁻¹ (r_g - B A⁻¹ r_v),   a = A⁻¹ (r_v - Bᵀ w),   S = C - B A⁻¹ Bᵀ.
// A is factorised, and B is applied in O(n² d). The Schur complement S is the gradients' covariance
// given all the values. In many dimensions that is nearly independent between sites, and alike at
// each, so it is replaced by I ⊗ S̄, where S̄ is the mean of a few of its diagonal blocks.
//
// Benzi, Golub and Liesen, Acta Numerica 14 (2005), on block preconditioners.
#include <utility>

#include "base/random.hpp"
#include "kriging/preconditioner.hpp"

namespace locum::detail {

LinearMap schur_preconditioner(const Prior& prior, const Observations& sites,
                               const RadialProduct& matrix, double jitter, const Context& context) {
  const Index n = sites.x.rows(), d = sites.x.cols();
  Observations values = Observations::at(sites.x);
  values.counts = sites.counts;
  Matrix lower = covariance_matrix(prior, values, jitter, context);
  if (!cholesky(lower)) return {};

  Observations whole = Observations::at(RowMatrix::Zero(1, d), sequence(0, d));
  Matrix remainder = covariance_matrix(prior, whole, jitter, context).bottomRightCorner(d, d);
  const Indices probes = some_of(n, 16);
  for (const Index i : probes) {
    whole.x = sites.x.row(i);
    Matrix cross = cross_covariance(prior, whole, values, context).bottomRows(d).transpose();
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
