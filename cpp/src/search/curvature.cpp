#include "search/curvature.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"

namespace locum::detail {

Matrix learnt_curvature(const RowMatrix& sites, const RowMatrix& gradients) {
  const Index d = sites.cols(), pairs = std::max<Index>(sites.rows() - 1, 0);
  Matrix steps(d, pairs), changes(d, pairs), hessian = Matrix::Identity(d, d);
  for (Index j = 0; j < pairs; ++j) {
    Index nearest = 0;
    (sites.topRows(j + 1).rowwise() - sites.row(j + 1)).rowwise().squaredNorm().minCoeff(&nearest);
    const double length = (sites.row(j + 1) - sites.row(nearest)).norm() + 1e-300;
    steps.col(j) = (sites.row(j + 1) - sites.row(nearest)) / length;
    changes.col(j) = (gradients.row(j + 1) - gradients.row(nearest)) / length;
  }
  if (pairs == 0) return hessian;
  // The latest steps give the scale of the directions that none has taken.
  const Index latest = std::min<Index>(pairs, 5);
  const double along = steps.rightCols(latest).cwiseProduct(changes.rightCols(latest)).sum();
  const double size = changes.rightCols(latest).squaredNorm() / along;
  if (!std::isnormal(size)) return hessian;
  for (Index j = 0; j < pairs; ++j) {
    const Vector change = changes.col(j) / size;
    // Damping would spoil what the other steps have shown, so one that curves down is left out.
    if (change.dot(steps.col(j)) <= 1e-3 * change.norm()) continue;
    const Vector expected = product(hessian, steps.col(j));
    hessian += change * change.transpose() / change.dot(steps.col(j)) -
               expected * expected.transpose() / expected.dot(steps.col(j));
  }
  return hessian;
}

}  // namespace locum::detail
