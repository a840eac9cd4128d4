#pragma once

#include <optional>

#include "base/types.hpp"

namespace locum::detail {

struct NearestPoint {
  Vector point;
  /// One a condition, at least 0, with point = -normals · multipliers.
  Vector multipliers;
};

/// The shortest y with normalsᵀ y ≤ limits, a condition a column; none if they exclude each other.
/// Any strictly convex quadratic programme is one of these, in the metric of its Hessian.
///
/// The dual active-set method of Goldfarb and Idnani, Mathematical Programming 27 (1983).
std::optional<NearestPoint> nearest_point(const Matrix& normals, const Vector& limits);

}  // namespace locum::detail
