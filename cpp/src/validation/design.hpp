#pragma once

// The structure of a design, found from its points alone.

#include "base/types.hpp"

namespace locum::detail {

/// Points that are alike in some inputs.
struct Partition {
  Indices axes;
  /// Each point's class. Along one axis, classes are numbered by increasing value.
  Indices label;
  Index classes = 0;

  /// Classes × axes: the mean of each class.
  RowMatrix centres(const RowMatrix& x) const;
  std::vector<Indices> members() const;
};

/// Classes by equal values in these inputs, numbered in their dictionary order.
Partition equal_in(const RowMatrix& x, const Indices& axes);

struct Design {
  /// `x` holds distinct points, with each axis spanning about 1.
  explicit Design(const RowMatrix& x);

  /// Inputs that take a few values again and again: the factors of a grid, or the frequency of a
  /// sweep.
  std::vector<Partition> levels;
  /// Inputs that change only together, while others are swept: a few shapes, each at many angles.
  /// It has no axes if there are none.
  Partition geometries;
  /// If the runs vary one input at a time, the point that they start from; else empty.
  Eigen::RowVectorXd base;
};

}  // namespace locum::detail
