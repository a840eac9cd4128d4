#pragma once

#include "base/context.hpp"
#include "base/random.hpp"
#include "sampling/journal_format.hpp"

namespace locum::detail {

/// Halton's sequence in [-½, ½]ᵈ. Each digit has its own random permutation, without which the
/// axes of large primes would move together.
class Halton {
 public:
  Halton(Index dimension, std::uint64_t seed);
  RowMatrix next(Index rows);

 private:
  std::vector<std::vector<Indices>> permutations_;  ///< By axis, then by digit.
  Index index_ = 0;
};

/// Where a simulation may run. Points are scaled so that the bounds are [-½, ½]ᵈ.
class Region {
 public:
  /// Refuses bounds that are not finite and increasing, or do not number the levels.
  explicit Region(Bounds bounds, Constraint constraint = {}, LevelNames levels = {},
                  const Indices& integer = {});

  Index dimension() const { return count(bounds_); }
  const Bounds& bounds() const { return bounds_; }
  const LevelNames& levels() const { return levels_; }
  /// 0 for an axis that is not a category.
  Index level_count(Index axis) const;
  /// The scaled distance between an integer's values, or a category's; 0 for any other axis.
  double spacing(Index axis) const { return spacing_[axis]; }
  Index discrete_axes() const { return (spacing_.array() > 0).count(); }
  /// With integers and levels at their nearest values.
  Vector rounded(Vector point) const;
  /// The number of the level at a scaled coordinate of a category.
  Index level_at(Index axis, double scaled) const;
  /// With a column for each level, so that any two levels are `level_gap` apart.
  RowMatrix unordered(const RowMatrix& points) const;

  RowMatrix scaled(const Array& points) const;
  /// Never outside the bounds, even by rounding.
  Array unscaled(const RowMatrix& points) const;

  /// The rows that meet the constraint.
  RowMatrix feasible(RowMatrix points) const;
  /// Up to `wanted` evenly spread feasible points. Throws an InputError if it finds none.
  RowMatrix sample(Index wanted, std::uint64_t seed, const Context& context) const;

 private:
  Bounds bounds_;
  Constraint constraint_;
  LevelNames levels_;
  Vector spacing_;
};

/// Levels are as far apart as the middle of a range is from its ends.
inline constexpr double level_gap = 0.5;

/// Each point's squared distance to the nearest site; infinity if there are none.
Eigen::ArrayXd squared_gaps(const RowMatrix& points, const RowMatrix& sites,
                            const Context& context);

}  // namespace locum::detail
