#pragma once

// Dense linear algebra on the LAPACK table. Symmetric and triangular matrices are read from, and
// written to, their lower triangle alone.

#include "base/types.hpp"

namespace locum::detail {

using MatrixRef = Eigen::Ref<Matrix>;
using ConstMatrixRef = const Eigen::Ref<const Matrix>&;

/// Whether an operand is taken as it is, or transposed.
enum class Op : char { plain = 'N', transposed = 'T' };

/// c += scale · a · b.
void add_product(MatrixRef c, double scale, ConstMatrixRef a, Op op_a, ConstMatrixRef b, Op op_b);
Matrix product(ConstMatrixRef a, Op op_a, ConstMatrixRef b, Op op_b = Op::plain);
inline Matrix product(ConstMatrixRef a, ConstMatrixRef b) { return product(a, Op::plain, b); }
/// c += scale · a aᵀ, or scale · aᵀa if transposed.
void add_gram(MatrixRef c, double scale, ConstMatrixRef a, Op op = Op::plain);
/// Copies the lower triangle to the upper.
void mirror_lower(MatrixRef a);

/// a = L Lᵀ in place; false if a is not positive definite.
[[nodiscard]] bool cholesky(MatrixRef a);
/// b ← L⁻¹ b, or L⁻ᵀ b.
void solve_lower(ConstMatrixRef lower, MatrixRef b, Op op = Op::plain);
/// b ← b L⁻¹, or b L⁻ᵀ.
void solve_lower_on_right(ConstMatrixRef lower, MatrixRef b, Op op);
/// b ← (L Lᵀ)⁻¹ b.
void solve_cholesky(ConstMatrixRef lower, MatrixRef b);
/// L ← L⁻¹.
void invert_lower(MatrixRef lower);
/// L ← (L Lᵀ)⁻¹.
void invert_cholesky(MatrixRef lower);

/// LU with partial pivoting of a square matrix.
class Lu {
 public:
  explicit Lu(Matrix a);
  bool singular() const { return singular_; }
  Matrix solve(Matrix b) const;
  /// The inverse's diagonal blocks, of which block i spans [ends[i], ends[i + 1]). It takes a third
  /// of the work of the whole inverse, and destroys the factors.
  std::vector<Matrix> inverse_blocks(const Indices& ends) &&;

 private:
  Matrix factors_;
  std::vector<int> pivots_;
  bool singular_ = false;
};

/// a = vectors · diag(values) · vectorsᵀ, largest value first.
struct Spectrum {
  Vector values;
  Matrix vectors;
};
Spectrum symmetric_eigen(Matrix a);

/// The thin a = u · diag(values) · vᵀ, largest first.
struct Svd {
  Matrix u;
  Vector values;
  Matrix v;
};
/// Keeps the singular values above `cutoff` times the largest.
Svd truncated_svd(Matrix a, double cutoff);

}  // namespace locum::detail
