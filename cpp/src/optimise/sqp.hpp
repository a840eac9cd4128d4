#pragma once

#include <functional>

#include "base/types.hpp"

namespace locum::detail {

/// Functions at one point.
struct Linearised {
  Vector values;
  Matrix slopes;  ///< Variables × functions.
};

/// Minimise the largest of the first `goals` functions, with the others at most 0, within the unit
/// ball. If they cannot all be met, their largest excess is minimised instead. All should have
/// slopes of about 1.
struct Programme {
  std::function<Linearised(const Vector&)> functions;
  Index goals = 1;
  /// These hold at 0, and are always met: low ≤ z ≤ high, and normalsᵀ z ≤ offsets.
  Vector low, high;
  Matrix normals{};
  Vector offsets{};
};

struct Solution {
  Vector point;
  double goal = infinity, excess = infinity;
  /// One a function.
  Vector multipliers{};
};

/// A local solution, by sequential quadratic programming with an exact penalty, damped BFGS and a
/// second-order correction: Nocedal and Wright, Numerical Optimization (2006), chapter 18.
Solution minimise_sqp(const Programme& programme, const Vector& start);

}  // namespace locum::detail
