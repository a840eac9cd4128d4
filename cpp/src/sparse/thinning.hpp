#pragma once

#include "base/context.hpp"
#include "geometry/box_tree.hpp"

namespace locum::detail {

/// Groups of points, each within some spacing of its first member, its seed. Seeds are at least
/// that far apart.
struct Clusters {
  static constexpr Index none = -1;
  Indices seeds;
  Indices of_point;
};

/// Thins one set of points to any spacing.
class Thinner {
 public:
  /// `x` is in spatial order, and must outlive this. The `held` points affect no other's cluster:
  /// they are seeds where no other seed is near, and otherwise belong to none.
  Thinner(const RowMatrix& x, const std::vector<bool>& held, const Context& context);

  Clusters thin(double spacing, const Context& context) const;

 private:
  const RowMatrix& x_;
  const std::vector<bool>& held_;
  BoxTree tree_;
  Vector gaps_;  ///< From each point to the nearest other.
};

/// The rows, ascending, that a chain of steps shorter than `radius` joins to one of `starts`.
Indices connected_rows(const RowMatrix& points, const BoxTree& tree, double radius, Indices starts);

}  // namespace locum::detail
