#pragma once

#include "base/context.hpp"
#include "base/types.hpp"

namespace locum::detail {

struct Neighbour {
  double squared_distance;
  Index row;
  bool operator<(const Neighbour& other) const {
    return squared_distance < other.squared_distance ||
           (squared_distance == other.squared_distance && row < other.row);
  }
};

/// A k-d tree over a copy of the points.
class KdTree {
 public:
  explicit KdTree(const RowMatrix& points);

  /// The `most` nearest points no further than `radius`, nearest first.
  std::vector<Neighbour> nearest(const double* query, Index most, double radius = infinity) const;
  /// The rows in an order that keeps near points together.
  const Indices& order() const { return order_; }

 private:
  struct Split {
    Index axis = 0;
    double at = 0;
  };
  struct Search;
  void build(const RowMatrix& points, Index node, Index begin, Index end);
  void visit(Search& search, Index node, Index begin, Index end) const;

  Indices order_;
  std::vector<Split> splits_;  ///< Node i has children 2i + 1 and 2i + 2.
  RowMatrix points_;           ///< In tree order.
};

/// Each point's distance to the nearest other one; infinity for a lone point.
Vector nearest_distances(const RowMatrix& points, const Context& context);

/// At most `most` rows, each the furthest from those before it.
Indices spread_rows(const RowMatrix& points, Index most, const Context& context);

}  // namespace locum::detail
