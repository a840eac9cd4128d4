#pragma once

#include <cmath>

#include "green/basis.hpp"

namespace locum::detail::green {

using Cell = Eigen::Array<Index, 1, 3>;

/// In smaller boxes, the rounding of the nodes' coordinates would show in the product.
inline constexpr int deepest_level = 26;

/// The cube around sources and targets alike, and its halvings.
struct Levels {
  Levels(const Point& low, double side, double wavenumber, double accuracy);

  double side_at(int level) const { return std::ldexp(side, -level); }
  bool interpolates(int level) const { return level >= coarsest; }
  const Resolution& resolution(int level) const { return resolutions[level - coarsest]; }
  Point centre(int level, const Cell& cell) const {
    return low + side_at(level) * (cell.cast<double>() + 0.5).matrix();
  }

  Point low;
  double side;
  /// Above this level, boxes span too many wavelengths to be worth interpolating.
  int coarsest = 0;
  std::vector<Resolution> resolutions;
};

/// A run of consecutive points or nodes.
struct Span {
  Index first = 0;
  Index count = 0;
};

struct Box {
  int level = 0;
  Cell cell = Cell::Zero();
  Span points;
  Indices children;
  /// It holds enough points for nodes to stand in for them. Half as many will do, since
  /// nodes are joined by a table and points by the costlier kernel.
  bool crowded = false;
};

/// Parents come before their children. A box is split only if a crowded one lies below it.
struct Octree {
  Octree(const RowMatrix& points, const Levels& levels);

  std::vector<Box> boxes;
  /// The rows of the points, box by box.
  Indices order;
};

/// A source box that acts on some target box, through its nodes or through its points.
struct Link {
  Index box;
  bool from_nodes;
};

/// By target box, what acts on its points (for leaves only) and on its nodes.
/// Together they count each pair of a target and a source once.
struct Links {
  const std::vector<Link>& into(Index box, bool nodes) const {
    return (nodes ? to_nodes : to_points)[box];
  }

  std::vector<std::vector<Link>> to_points;
  std::vector<std::vector<Link>> to_nodes;
};

/// Swapping the trees gives the same pairs, so the transpose is exact.
Links link_boxes(const Octree& targets, const Octree& sources, const Context& context);

}  // namespace locum::detail::green
