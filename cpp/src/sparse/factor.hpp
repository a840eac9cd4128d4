#pragma once

#include "expansion/basis.hpp"
#include "sparse/dissection.hpp"

namespace locum::detail {

/// The multifrontal Cholesky factor of K(z_i - z_j) + diag(ridge), for a compact kernel.
/// A front that is not positive definite is factorised by its eigenvalues instead.
class SparseFactor {
 public:
  /// `structure` must outlive the factor.
  SparseFactor(const Dissection& structure, const RowMatrix& z, simd::Shape shape,
               const Vector& ridge, const Context& context);

  /// A⁻¹ b. The final `partial` columns are solved as if the dissection's last rows were not in
  /// the system, and are 0 there: a leading block of the factor is the factor of that block.
  Matrix solve(const Matrix& b, Index partial, const Context& context) const;
  /// The diagonal of A⁻¹ at the dissection's last rows.
  Vector last_inverse_diagonal() const;

 private:
  /// With F the front's matrix, F₁₁⁻¹ = W S Wᵀ and `below` = F₂₁ W.
  struct Columns {
    Matrix pivot;  ///< L, where W = L⁻ᵀ; or W itself, if there are signs.
    Matrix below;
    Vector signs;  ///< The diagonal of S; empty for the identity.

    /// Factorises in place, and subtracts F₂₁ F₁₁⁻¹ F₁₂ from `update`.
    void eliminate(Matrix& update);
    /// b ← S Wᵀ b.
    void forward(MatrixRef b) const;
    /// b ← W b.
    void backward(MatrixRef b) const;
  };
  class Assembler;

  const Dissection& structure_;
  std::vector<Columns> columns_;
};

}  // namespace locum::detail
