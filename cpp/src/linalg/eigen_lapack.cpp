// Stand-ins for LAPACK where there is none. Symmetric matrices are always given by their lower
// triangle, and only the options that linalg/dense.cpp passes are honoured.
#include <Eigen/Eigenvalues>
#include <Eigen/SVD>
#include <utility>

#include "base/types.hpp"
#include "linalg/lapack.hpp"

namespace locum::detail {
namespace {

using Stride = Eigen::OuterStride<>;

Eigen::Map<Matrix, 0, Stride> view(double* data, int rows, int cols, int stride) {
  return {data, rows, cols, Stride(stride)};
}

/// A copy, transposed if the flag says so; `rows` and `cols` are those of the result.
Matrix operand(Flag transpose, In data, int rows, int cols, int stride) {
  using View = Eigen::Map<const Matrix, 0, Stride>;
  if (*transpose == 'N') return View(data, rows, cols, Stride(stride));
  return View(data, cols, rows, Stride(stride)).transpose();
}

void gemm(Flag ta, Flag tb, Int m, Int n, Int k, In alpha, In a, Int lda, In b, Int ldb, In beta,
          double* c, Int ldc) {
  auto result = view(c, *m, *n, *ldc);
  if (*beta == 0) result.setZero();
  if (*beta != 0 && *beta != 1) result *= *beta;
  result.noalias() += *alpha * operand(ta, a, *m, *k, *lda) * operand(tb, b, *k, *n, *ldb);
}

void syrk(Flag /*lower*/, Flag transpose, Int n, Int k, In alpha, In a, Int lda, In /*beta = 1*/,
          double* c, Int ldc) {
  view(c, *n, *n, *ldc)
      .selfadjointView<Eigen::Lower>()
      .rankUpdate(operand(transpose, a, *n, *k, *lda), *alpha);
}

/// A lower triangle that is not a unit one is transposed on the left, and plain on the right.
void trsm(Flag side, Flag triangle, Flag /*transpose*/, Flag diagonal, Int m, Int n, In alpha, In a,
          Int lda, double* b, Int ldb) {
  auto result = view(b, *m, *n, *ldb);
  if (*alpha != 1) result *= *alpha;
  const Eigen::Map<const Matrix, 0, Stride> left(a, *m, *m, Stride(*lda));
  if (*triangle == 'U') {
    left.triangularView<Eigen::Upper>().solveInPlace(result);
  } else if (*diagonal == 'U') {
    left.triangularView<Eigen::UnitLower>().solveInPlace(result);
  } else if (*side == 'L') {
    left.triangularView<Eigen::Lower>().transpose().solveInPlace(result);
  } else {
    const Eigen::Map<const Matrix, 0, Stride> right(a, *n, *n, Stride(*lda));
    right.triangularView<Eigen::Lower>().solveInPlace<Eigen::OnTheRight>(result);
  }
}

void trmm(Flag side, Flag /*lower*/, Flag transpose, Flag /*diagonal*/, Int m, Int n, In alpha,
          In a, Int lda, double* b, Int ldb) {
  const int size = *side == 'L' ? *m : *n;
  Matrix triangle = operand("N", a, size, size, *lda).triangularView<Eigen::Lower>();
  if (*transpose == 'T') triangle.transposeInPlace();
  const Matrix other = operand("N", b, *m, *n, *ldb);
  auto result = view(b, *m, *n, *ldb);
  result.setZero();
  result.noalias() +=
      *alpha * (*side == 'L' ? triangle : other) * (*side == 'L' ? other : triangle);
}

void lauum(Flag /*lower*/, Int n, double* a, Int lda, int* info) {
  auto matrix = view(a, *n, *n, *lda);
  const Matrix transposed = matrix.triangularView<Eigen::Lower>().transpose();
  matrix.triangularView<Eigen::Lower>().setZero();
  matrix.selfadjointView<Eigen::Lower>().rankUpdate(transposed, 1.0);
  *info = 0;
}

/// Unblocked, since it is given narrow panels only.
void getrf(Int m, Int n, double* a, Int lda, int* pivots, int* info) {
  auto panel = view(a, *m, *n, *lda);
  *info = 0;
  for (Index j = 0; j < *n; ++j) {
    const Index below = *m - j - 1;
    Index largest = 0;
    panel.col(j).tail(below + 1).cwiseAbs().maxCoeff(&largest);
    pivots[j] = static_cast<int>(j + largest) + 1;
    panel.row(j).swap(panel.row(j + largest));
    if (panel(j, j) == 0) {
      *info = 1;
      continue;
    }
    panel.col(j).tail(below) /= panel(j, j);
    for (Index k = j + 1; k < *n; ++k)
      panel.col(k).tail(below) -= panel(j, k) * panel.col(j).tail(below);
  }
}

void syevd(Flag /*vectors*/, Flag /*lower*/, Int n, double* a, Int lda, double* values,
           double* work, Int work_size, int* int_work, Int /*int_work_size*/, int* info) {
  *info = 0;
  *work = *int_work = 1;
  if (*work_size < 0) return;
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(operand("N", a, *n, *n, *lda));
  view(a, *n, *n, *lda) = solver.eigenvectors();
  view(values, *n, 1, *n) = solver.eigenvalues();
  *info = solver.info() == Eigen::Success ? 0 : 1;
}

void gesdd(Flag /*thin*/, Int m, Int n, double* a, Int lda, double* values, double* u, Int ldu,
           double* vt, Int ldvt, double* work, Int work_size, int* /*int_work*/, int* info) {
  *info = 0;
  *work = 1;
  if (*work_size < 0) return;
  const Eigen::BDCSVD<Matrix> svd(operand("N", a, *m, *n, *lda),
                                  Eigen::ComputeThinU | Eigen::ComputeThinV);
  const int rank = std::min(*m, *n);
  view(values, rank, 1, rank) = svd.singularValues();
  view(u, *m, rank, *ldu) = svd.matrixU();
  view(vt, rank, *n, *ldvt) = svd.matrixV().transpose();
}

}  // namespace

Lapack eigen_lapack() { return {gemm, syrk, trsm, trmm, lauum, getrf, syevd, gesdd}; }

}  // namespace locum::detail
