#pragma once

#include "sampling/region.hpp"

namespace locum::detail {

/// From scaled points to a process's inputs: about a centre, in units of a reach, and with a column
/// for each level of a category.
class Chart {
 public:
  /// A logarithmic one takes the log of each input that is positive throughout, which straightens
  /// the power laws of stresses, stiffnesses and weights.
  Chart(const Region& region, Vector centre, double reach, bool logarithmic = false);

  bool bends() const { return origins_.array().isFinite().any(); }
  RowMatrix at(const RowMatrix& points) const;
  /// The derivative of each of the first columns by its own input; 0 for a category.
  Vector stretch(const Vector& point) const;

 private:
  const Region* region_;
  Vector centre_;
  double reach_;
  Vector origins_;  ///< The scaled place of a logarithmic input's zero, or -∞.
};

}  // namespace locum::detail
