#pragma once

#include "base/types.hpp"

namespace locum::detail {

/// The linear map z = T x to the space in which a kernel has unit length.
class Metric {
 public:
  /// T = diag(1 / length).
  static Metric per_axis(const Vector& lengths) { return Metric(lengths.cwiseInverse()); }
  static Metric isotropic(Index dimension, double length) {
    return per_axis(Vector::Constant(dimension, length));
  }
  /// `map` is T, or its diagonal as one column.
  explicit Metric(Matrix map) : map_(std::move(map)) {}

  Index dimension() const { return map_.rows(); }
  bool diagonal() const { return map_.cols() == 1; }
  const Matrix& stored() const { return map_; }
  Matrix matrix() const;

  void apply(const double* x, double* z) const;
  RowMatrix apply(const RowMatrix& points) const;
  /// out += Tᵀ g, which turns a gradient by z into one by x. Both have the given stride.
  void add_pulled_back(const double* g, double* out, Index stride) const;

 private:
  Matrix map_;
};

}  // namespace locum::detail
