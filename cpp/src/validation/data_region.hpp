#pragma once

#include <optional>

#include "geometry/neighbours.hpp"
#include "validation/design.hpp"

namespace locum::detail {

/// What is known of a scaled input beyond its values.
struct Axis {
  enum Kind : int { continuous, categorical, periodic };
  Kind kind = continuous;
  double zero = 0;  ///< Where the user's 0 lies.
  double period = 0;
};

/// The part of the inputs' space that the runs speak for, in scaled units.
///
/// It is their box, less what lies far off a subspace that they occupy, less the corners of a
/// one-at-a-time design, and less the holes of one that is as uneven as clusters or a trajectory.
class DataRegion {
 public:
  /// `x` holds distinct points.
  DataRegion(const RowMatrix& x, std::vector<Axis> axes);

  const Design& design() const { return design_; }
  bool contains(const double* point) const;
  /// Points spread evenly over it, or evenly over the decades of an input that spans some.
  const RowMatrix& probes() const { return probes_; }

  /// The design's distinct points in the inputs that have no levels, or else its geometries.
  const Partition& scatter() const { return scatter_; }
  /// Whether a typical point of the box is far further from those than they are from each other.
  bool is_uneven() const { return hole_radius_ < infinity; }
  /// Those of the scatter that are nearest to a point of all the inputs.
  std::vector<Neighbour> nearest(const double* point, Index most, double radius = infinity) const;

 private:
  void find_box(const RowMatrix& x);
  void find_slab(const RowMatrix& x);
  void find_holes(const RowMatrix& x);
  /// Along an axis that spans decades, the logarithm, scaled to the same range; and the reverse.
  double evened(Index axis, double value) const;
  double unevened(Index axis, double value) const;
  /// In a one-at-a-time design, 1 on the hull of the arms; in others, 0.
  double share_of_arms(const double* point) const;
  RowMatrix drawn(const RowMatrix& x) const;

  Design design_;
  std::vector<Axis> axes_;
  std::vector<bool> decades_, closes_;
  Vector least_, most_;  ///< Of the points.
  Vector low_, high_;    ///< The same, with margins.
  /// The points' thin principal directions, a row each, with their middle and extent along those.
  RowMatrix thin_;
  Vector middle_, extent_;
  double arm_reach_ = 0;
  Partition scatter_;
  std::optional<KdTree> tree_;
  double hole_radius_ = infinity;
  RowMatrix probes_;
};

}  // namespace locum::detail
