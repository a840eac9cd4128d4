#pragma once

#include <algorithm>
#include <array>

#include "geometry/panels.hpp"

namespace locum::detail {

/// The order of rows in which a BoxTree is fastest: that of a k-d tree with full leaves.
Indices spatial_order(const RowMatrix& points);

/// Bounding boxes over runs of points, for finding all those in a ball without allocating.
/// It is right for points in any order, and fast for those in `spatial_order`.
class BoxTree {
 public:
  static constexpr Index leaf = 32;

  /// Some of the points in a ball. `squares` has room to be padded to whole panels.
  struct Batch {
    static constexpr Index capacity = 256;
    Index size = 0;
    std::array<Index, capacity> rows;
    std::array<double, capacity> squares;  ///< Squared distances.
  };

  explicit BoxTree(const RowMatrix& points);

  const Panels& points() const { return points_; }
  /// Calls `action(begin, end)`, in ascending order, for the leaves whose boxes meet the ball.
  template <class Action>
  void leaves_near(const double* query, double squared_radius, const Action& action) const;
  /// Calls `action(batch)` until it has seen every point strictly inside the ball.
  template <class Action>
  void within(const double* query, double squared_radius, const Action& action) const;
  /// A squared distance within which lie at least `least` points, or all; seldom far above need.
  double squared_reach(const double* query, Index least) const;

 private:
  /// A box bounds this many of the tier below. They are tested together in vector registers, which
  /// is several times quicker than the chain of branches down a binary tree.
  static constexpr Index fan = 8;
  static constexpr Index most_tiers = 20;
  using Gaps = Eigen::Array<double, fan, 1>;

  /// Boxes in groups of `fan`. A group has a column for each axis's low ends, then for its high.
  struct Tier {
    Index boxes;
    Eigen::Array<double, fan, Eigen::Dynamic> ends;
  };
  /// Boxes over runs of `size` rows of these corners, which are replaced by their own.
  void add_tier(RowMatrix& low, RowMatrix& high, Index size);
  /// From the query to each box of a group.
  Gaps squared_gaps(const double* query, const Tier& tier, Index group) const {
    Gaps total = Gaps::Zero();
    for (Index k = 0, column = 2 * dimension_ * group; k < dimension_; ++k, column += 2) {
      total +=
          (tier.ends.col(column).max(query[k]).min(tier.ends.col(column + 1)) - query[k]).square();
    }
    return total;
  }
  void collect(const double* query, double squared_radius, Index begin, Index end,
               Batch& batch) const;

  Index dimension_;
  Panels points_;
  std::vector<Tier> tiers_;  ///< From the leaves up to a single group.
};

template <class Action>
void BoxTree::leaves_near(const double* query, double squared_radius, const Action& action) const {
  // A box, and the tier of its children.
  struct Entry {
    Index box, tier;
  };
  std::array<Entry, fan * most_tiers> pending;
  pending[0] = {0, count(tiers_) - 1};
  for (Index size = tiers_.empty() ? 0 : 1; size > 0;) {
    const auto [box, tier] = pending[--size];
    if (tier < 0) {
      action(box * leaf, std::min(box * leaf + leaf, points_.count()));
      continue;
    }
    const Gaps gaps = squared_gaps(query, tiers_[tier], box);
    for (Index i = std::min(fan, tiers_[tier].boxes - box * fan) - 1; i >= 0; --i) {
      pending[size] = {box * fan + i, tier - 1};
      size += gaps[i] < squared_radius ? 1 : 0;
    }
  }
}

template <class Action>
void BoxTree::within(const double* query, double squared_radius, const Action& action) const {
  Batch batch;
  leaves_near(query, squared_radius, [&](Index begin, Index end) {
    collect(query, squared_radius, begin, end, batch);
    if (batch.size + leaf <= Batch::capacity) return;
    action(batch);
    batch.size = 0;
  });
  if (batch.size > 0) action(batch);
}

}  // namespace locum::detail
