#pragma once

#include "sparse/graph.hpp"

namespace locum::detail {

/// An elimination order by geometric nested dissection, and the structure of the factor in it.
struct Dissection {
  /// Unknowns that are eliminated together: a separator, or a leaf.
  struct Front {
    Index begin = 0, end = 0;  ///< Its pivots, as places in the order.
    Indices children;
    Indices border;  ///< The later places that its columns reach, ascending.

    Index pivots() const { return end - begin; }
  };

  /// The rows `last` of `z` are the pivots of the final front, in the order given.
  Dissection(const RowMatrix& z, const Indices& last, const Context& context);

  /// The memory that factorising takes at its peak.
  double bytes() const;

  Graph graph;
  Indices order;              ///< The row at each place.
  Indices place;              ///< Its inverse.
  std::vector<Front> fronts;  ///< Children come before their parents.
};

}  // namespace locum::detail
