#pragma once

#include <cstdint>

#include "base/context.hpp"
#include "geometry/box_tree.hpp"

namespace locum::detail {

/// For each point, the others nearer than 1: the pattern of a compact kernel's matrix.
class Graph {
 public:
  /// Half the size of an Index. Counts of edges and of entries stay 64-bit.
  using Vertex = std::int32_t;
  struct Row {
    const Vertex *first, *last;
    const Vertex* begin() const { return first; }
    const Vertex* end() const { return last; }
  };

  /// `z` should be in spatial order.
  Graph(const RowMatrix& z, const Context& context);

  Row operator[](Index vertex) const { return rows_[vertex]; }
  double bytes() const;

 private:
  std::vector<std::vector<Vertex>> blocks_;
  std::vector<Row> rows_;
};

/// The mean number of points within `radius` of one, itself included, from a sample of them.
double mean_neighbours(const RowMatrix& points, const BoxTree& tree, double radius);

}  // namespace locum::detail
