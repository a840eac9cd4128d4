#pragma once

#include "base/types.hpp"
#include "simd/kernel_loops.hpp"

namespace locum::detail {

constexpr Index padded(Index size) { return (size + simd::panel - 1) / simd::panel * simd::panel; }

/// Points in the layout that the vector loops read: see simd/kernel_loops.hpp.
class Panels {
 public:
  explicit Panels(const RowMatrix& points)
      : count_(points.rows()),
        dimension_(points.cols()),
        values_(Vector::Zero(padded_count() * dimension_)) {
    for (Index j = 0; j < count_; ++j) {
      for (Index k = 0; k < dimension_; ++k) values_[place(j, k)] = points(j, k);
    }
  }

  Index count() const { return count_; }
  Index padded_count() const { return padded(count_); }
  /// The panels from point `first` on, which must start a panel.
  const double* data(Index first = 0) const { return values_.data() + first * dimension_; }
  double operator()(Index point, Index axis) const { return values_[place(point, axis)]; }

  RowMatrix unpacked() const {
    return RowMatrix::NullaryExpr(count_, dimension_,
                                  [this](Index j, Index k) { return (*this)(j, k); });
  }

 private:
  Index place(Index point, Index axis) const {
    return (point / simd::panel * dimension_ + axis) * simd::panel + point % simd::panel;
  }

  Index count_;
  Index dimension_;
  Vector values_;
};

}  // namespace locum::detail
