#pragma once

#include "base/types.hpp"

namespace locum::detail::green {

using Point = Eigen::RowVector3d;

inline constexpr double pi = 3.141592653589793;

/// A regular grid on a box, faces included. Nodes are numbered with z varying fastest.
struct Grid {
  Point low;
  Point step;
  Index per_axis;

  Index size() const { return per_axis * per_axis * per_axis; }
  /// A node's whole coordinates, in steps from the low corner.
  Point steps_to(Index node) const {
    return {real(node / (per_axis * per_axis)), real(node / per_axis % per_axis),
            real(node % per_axis)};
  }
  RowMatrix positions(const Indices& nodes) const;
  /// The nodes within `alpha` of the longest step from any of the points.
  Indices near(const RowMatrix& points, double alpha) const;
};

/// Refuses anything but finite points in three dimensions, at least one of them.
void require_points(const Array& points, const char* name);
void require_box(const Bounds& box, const char* name);
void require_wavenumber(double wavenumber);

}  // namespace locum::detail::green
