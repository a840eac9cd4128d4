#include "linalg/dense.hpp"

#include <algorithm>
#include <utility>

#include "linalg/lapack.hpp"

namespace locum::detail {
namespace {

/// An argument that Fortran takes by address; it lives until the end of the call.
template <class Value>
struct Address {
  Value value;
  operator const Value*() const { return &value; }
};
Address<int> size(Index value) { return {static_cast<int>(value)}; }
Address<double> number(double value) { return {value}; }
Address<char> flag(Op op) { return {static_cast<char>(op)}; }

template <class View>
Address<int> stride(const View& a) {
  return size(std::max({a.outerStride(), a.rows(), Index{1}}));
}

void triangular(Trsm* routine, Flag side, Flag triangle, Op op, Flag diagonal, double scale,
                ConstMatrixRef a, MatrixRef b) {
  if (b.size() == 0) return;
  routine(side, triangle, flag(op), diagonal, size(b.rows()), size(b.cols()), number(scale),
          a.data(), stride(a), b.data(), stride(b));
}

/// Given an infinity, LAPACK's eigenvalue and singular value solvers print, and some end the
/// program.
void require_solvable(ConstMatrixRef a) {
  if (!a.allFinite()) throw NumericalError("a matrix is not finite; the data may overflow");
}

}  // namespace

void add_product(MatrixRef c, double scale, ConstMatrixRef a, Op op_a, ConstMatrixRef b, Op op_b) {
  const Index inner = op_a == Op::plain ? a.cols() : a.rows();
  if (c.size() == 0 || inner == 0) return;
  lapack().dgemm(flag(op_a), flag(op_b), size(c.rows()), size(c.cols()), size(inner), number(scale),
                 a.data(), stride(a), b.data(), stride(b), number(1), c.data(), stride(c));
}

Matrix product(ConstMatrixRef a, Op op_a, ConstMatrixRef b, Op op_b) {
  Matrix c = Matrix::Zero(op_a == Op::plain ? a.rows() : a.cols(),
                          op_b == Op::plain ? b.cols() : b.rows());
  add_product(c, 1, a, op_a, b, op_b);
  return c;
}

void add_gram(MatrixRef c, double scale, ConstMatrixRef a, Op op) {
  if (a.size() == 0) return;
  lapack().dsyrk("L", flag(op), size(c.rows()), size(op == Op::plain ? a.cols() : a.rows()),
                 number(scale), a.data(), stride(a), number(1), c.data(), stride(c));
}

void mirror_lower(MatrixRef a) {
  constexpr Index block = 32;
  for (Index first = 0; first < a.rows(); first += block) {
    for (Index i = first + 1; i < a.rows(); ++i) {
      for (Index j = first; j < std::min(first + block, i); ++j) a(j, i) = a(i, j);
    }
  }
}

bool cholesky(MatrixRef a) {
  int info = 0;
  if (a.size() > 0) lapack().dpotrf("L", size(a.rows()), a.data(), stride(a), &info);
  return info == 0 && a.diagonal().allFinite();
}

void solve_lower(ConstMatrixRef lower, MatrixRef b, Op op) {
  triangular(lapack().dtrsm, "L", "L", op, "N", 1, lower, b);
}

void solve_lower_on_right(ConstMatrixRef lower, MatrixRef b, Op op) {
  triangular(lapack().dtrsm, "R", "L", op, "N", 1, lower, b);
}

void solve_cholesky(ConstMatrixRef lower, MatrixRef b) {
  solve_lower(lower, b);
  solve_lower(lower, b, Op::transposed);
}

void invert_lower(MatrixRef lower) {
  constexpr Index smallest_split = 48;
  const Index n = lower.rows(), top = n / 16 * 8, rest = n - top;
  if (n < smallest_split) {
    int info = 0;
    if (n > 0) lapack().dtrtri("L", "N", size(n), lower.data(), stride(lower), &info);
    return;
  }
  // Recursion puts nearly all the work in dtrmm, which is faster than OpenBLAS's own dtrtri.
  auto first = lower.topLeftCorner(top, top), last = lower.bottomRightCorner(rest, rest);
  invert_lower(first);
  invert_lower(last);
  auto coupling = lower.bottomLeftCorner(rest, top);
  triangular(lapack().dtrmm, "R", "L", Op::plain, "N", 1, first, coupling);
  triangular(lapack().dtrmm, "L", "L", Op::plain, "N", -1, last, coupling);
}

void invert_cholesky(MatrixRef lower) {
  if (lower.size() == 0) return;
  invert_lower(lower);
  int info = 0;
  lapack().dlauum("L", size(lower.rows()), lower.data(), stride(lower), &info);
}

Lu::Lu(Matrix a) : factors_(std::move(a)), pivots_(factors_.rows()) {
  int info = 0;
  const Address<int> n = size(factors_.rows());
  if (n.value > 0) lapack().dgetrf(n, n, factors_.data(), n, pivots_.data(), &info);
  singular_ = info != 0 || !factors_.diagonal().allFinite();
}

Matrix Lu::solve(Matrix b) const {
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index i = 0; i < b.rows(); ++i) std::swap(b(i, j), b(pivots_[i] - 1, j));
  }
  triangular(lapack().dtrsm, "L", "L", Op::plain, "U", 1, factors_, b);
  triangular(lapack().dtrsm, "L", "U", Op::plain, "N", 1, factors_, b);
  return b;
}

std::vector<Matrix> Lu::inverse_blocks(const Indices& ends) && {
  // With P A = L U, entry (i, j) of A⁻¹ is column i of U⁻ᵀ times column place[j] of L⁻¹.
  const Index n = factors_.rows();
  Matrix upper = factors_.transpose();
  factors_.diagonal().setOnes();
  invert_lower(upper);
  invert_lower(factors_);
  Indices row_at = sequence(0, n), place(n);
  for (Index i = 0; i < n; ++i) std::swap(row_at[i], row_at[pivots_[i] - 1]);
  for (Index i = 0; i < n; ++i) place[row_at[i]] = i;

  std::vector<Matrix> blocks;
  for (Index b = 0; b + 1 < count(ends); ++b) {
    const Index first = ends[b], size = ends[b + 1] - first;
    blocks.emplace_back(Matrix::NullaryExpr(size, size, [&](Index i, Index j) {
      const Index column = place[first + j], shared = n - std::max(first + i, column);
      return upper.col(first + i).tail(shared).dot(factors_.col(column).tail(shared));
    }));
  }
  return blocks;
}

Spectrum symmetric_eigen(Matrix a) {
  if (a.size() == 0) return {};
  for (Index j = 0; j < a.cols(); ++j) require_solvable(a.col(j).tail(a.rows() - j));
  const Address<int> n = size(a.rows());
  Vector values(a.rows());
  int info = 0;
  double work_size = 0;
  int int_work_size = 0;
  lapack().dsyevd("V", "L", n, a.data(), n, values.data(), &work_size, size(-1), &int_work_size,
                  size(-1), &info);
  Vector work(static_cast<Index>(work_size));
  std::vector<int> int_work(int_work_size);
  lapack().dsyevd("V", "L", n, a.data(), n, values.data(), work.data(), size(work.size()),
                  int_work.data(), size(int_work_size), &info);
  if (info != 0) throw NumericalError("an eigenvalue solve failed; the data may overflow");
  return {values.reverse(), a.rowwise().reverse()};
}

Svd truncated_svd(Matrix a, double cutoff) {
  const Index m = a.rows(), n = a.cols(), most = std::min(m, n);
  Matrix u(m, most), vt(most, n);
  Vector values(most);
  if (most == 0) return {u, values, vt.transpose()};
  require_solvable(a);
  std::vector<int> int_work(8 * most);
  int info = 0;
  const auto call = [&](double* work, Index work_size) {
    lapack().dgesdd("S", size(m), size(n), a.data(), size(m), values.data(), u.data(), size(m),
                    vt.data(), size(most), work, size(work_size), int_work.data(), &info);
  };
  double work_size = 0;
  call(&work_size, -1);
  Vector work(static_cast<Index>(work_size));
  call(work.data(), work.size());
  if (info != 0) throw NumericalError("a singular value solve failed; the data may overflow");
  const Index rank = (values.array() > cutoff * values[0]).count();
  return {u.leftCols(rank), values.head(rank), vt.topRows(rank).transpose()};
}

}  // namespace locum::detail
