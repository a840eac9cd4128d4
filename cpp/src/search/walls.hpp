#pragma once

// The constraint and the failures give no slopes, so a step meets them as flat walls.

#include <optional>

#include "base/random.hpp"
#include "search/descent.hpp"

namespace locum::detail {

/// Allows the scaled points with normal · x ≤ offset.
struct Wall {
  Vector normal;
  double offset;
};

bool allows(const Region& region, const Vector& point);

/// A point well inside the constraint, within `radius` of an allowed one and with its integers and
/// levels; that one itself if no other is found.
Vector point_inside(const Region& region, const Vector& point, double radius, Random& random);

/// Where the way from an allowed point to a forbidden one leaves the constraint, and its tangent.
struct Crossing {
  Vector point;
  Wall wall;
};
Crossing crossing(const Region& region, const Vector& inside, const Vector& outside);

/// The plane that best parts the failed runs near a descent from the others. None if they mingle,
/// or if it has met no failure lately, since runs may also fail by chance.
std::optional<Wall> wall_of_failures(const History& history, const Descent& descent);

}  // namespace locum::detail
