#pragma once

#include "expansion/basis.hpp"

namespace locum::detail {

/// The terms of simd/kernel_loops.hpp between one point and many sites, by the scaled inputs rather
/// than in the metric's space. With t = site - point and M = TᵀT, a radial kernel has u = M t, and
/// M in place of diag(e).
class Pairs {
 public:
  /// One row a site.
  struct Terms {
    Matrix kernel;  ///< K, a, b, c.
    RowMatrix t, u;
    RowMatrix e, f;  ///< For a product kernel only.
  };

  Pairs(const Basis& basis, const RowMatrix& sites);

  const Matrix& metric() const { return metric_; }
  bool is_product() const { return basis_.shape().product; }
  /// The terms for the sites from `first` on; earlier rows are left unset.
  Terms from(const double* point, Index first = 0) const;

 private:
  const Basis& basis_;
  const RowMatrix& sites_;
  Matrix metric_;
  RowMatrix pulled_;  ///< sites · M
  Panels images_;
};

}  // namespace locum::detail
