#pragma once

#include "base/context.hpp"
#include "green/harmonics.hpp"

namespace locum::detail::green {

/// What the boxes of one size share. Lengths are in box sides, from the box's centre.
struct Resolution {
  Resolution(double wavenumber, double accuracy);

  double accuracy;
  Harmonics harmonics;
  Grid grid;
  /// A guess for planning, before any basis exists.
  Index usual_nodes;
};

/// Nodes of a box's grid, and their cardinal functions.
struct Basis {
  Indices nodes;
  RowMatrix weights;  ///< One row a node, one column a point.
};

/// Picks near-surface nodes until g is interpolated to the resolution's accuracy at every point.
Basis near_surface_basis(const RowMatrix& points, const Resolution& resolution,
                         const Context& context);

}  // namespace locum::detail::green
