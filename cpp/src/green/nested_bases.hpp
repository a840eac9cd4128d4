#pragma once

#include "green/octree.hpp"
#include "simd/helmholtz_loops.hpp"

namespace locum::detail::green {

/// A complex number at each site: the real parts in one column, the imaginary in the other.
using SiteValues = Eigen::Matrix<double, Eigen::Dynamic, 2>;

/// One side of the matrix, its sources or its targets. Its sites are the points in the tree's
/// order, and then the boxes' nodes. A box interpolates at its children's nodes, or at their points
/// where they have none.
class NestedBases {
 public:
  /// Decides which boxes need a basis, given the links into them; `build` does the work.
  NestedBases(Octree tree, const Links& links, const Levels& levels);
  void build(const RowMatrix& points, const Levels& levels, const Context& context);

  const Octree& tree() const { return tree_; }
  /// Before `build`, the count is an estimate.
  Span nodes(Index box) const { return nodes_[box]; }
  Span span(Index box, bool of_nodes) const {
    return of_nodes ? nodes_[box] : tree_.boxes[box].points;
  }
  Index site_count() const { return count(positions_[0]); }
  /// The cardinal functions' values, estimated likewise.
  Index weight_count() const;
  Index bytes() const;

  simd::Sites<double> positions(Span sites) const;
  /// Nodes in grid steps from their box's low corner.
  simd::Sites<float> steps(Span nodes) const;

  /// From charges at the points, finds the equivalent ones at all nodes.
  void gather(SiteValues& charges, const Context& context) const;
  /// The transpose: interpolates the fields at all nodes down to the points.
  void scatter(SiteValues& fields, const Context& context) const;

 private:
  /// The sites at which a box interpolates.
  std::vector<Span> inputs(Index box) const;
  RowMatrix local_inputs(Index box, const Levels& levels) const;
  void add_nodes(Index box, const Indices& nodes, const Levels& levels);
  void for_level(int level, const Context& context, const std::function<void(Index)>& work) const;

  Octree tree_;
  std::vector<Indices> by_level_;  ///< The boxes that have a basis.
  std::vector<Span> nodes_;
  std::vector<RowMatrix> weights_;
  std::array<std::vector<double>, 3> positions_;
  std::array<std::vector<float>, 3> steps_;  ///< For nodes only.
};

}  // namespace locum::detail::green
