#include "green/octree.hpp"

#include <algorithm>
#include <array>

#include "base/memory.hpp"

namespace locum::detail::green {
namespace {

/// A basis costs the sixth power of its box's size to build.
constexpr double widest_box_in_wavelengths = 4.1;

/// Splitting pays once the children of a surface's box have more than half as many points as nodes.
bool worth_splitting(const Box& box, const Levels& levels) {
  if (box.level == deepest_level) return false;
  const int finer = levels.interpolates(box.level + 1) ? box.level + 1 : deepest_level;
  return 2 * box.points.count > 5 * levels.resolution(finer).usual_nodes;
}

/// Sorts a box's points by octant, and returns where each octant starts and the last ends.
std::array<Index, 9> sort_octants(const RowMatrix& points, const Point& centre, Span span,
                                  Indices& order) {
  std::array<Index, 9> starts{};
  starts[0] = span.first;
  starts[8] = span.first + span.count;
  for (int axis = 0, width = 8; axis < 3; ++axis, width /= 2) {
    for (int i = 0; i < 8; i += width) {
      const auto middle =
          std::stable_partition(order.begin() + starts[i], order.begin() + starts[i + width],
                                [&](Index row) { return points(row, axis) < centre[axis]; });
      starts[i + width / 2] = middle - order.begin();
    }
  }
  return starts;
}

/// Appends a box and its descendants; true if any of them is crowded.
bool grow(Octree& tree, Box box, const RowMatrix& points, const Levels& levels) {
  box.crowded = levels.interpolates(box.level) &&
                2 * box.points.count > levels.resolution(box.level).usual_nodes;
  const Index self = count(tree.boxes);
  tree.boxes.push_back(box);
  if (!worth_splitting(box, levels)) return box.crowded;

  const auto starts =
      sort_octants(points, levels.centre(box.level, box.cell), box.points, tree.order);
  bool crowded_below = false;
  for (Index i = 0; i < 8; ++i) {
    const Span span{starts[i], starts[i + 1] - starts[i]};
    if (span.count == 0) continue;
    box.children.push_back(count(tree.boxes));
    const Cell cell = 2 * box.cell + Cell(i / 4, i / 2 % 2, i % 2);
    if (grow(tree, {box.level + 1, cell, span, {}, false}, points, levels)) crowded_below = true;
  }
  if (crowded_below) {
    tree.boxes[self].children = box.children;
  } else {
    tree.boxes.resize(self + 1);
  }
  return box.crowded || crowded_below;
}

/// Whether a box's nodes can stand in for it: `other` must lie outside its 26 neighbours.
bool interpolates_for(const Box& box, const Box& other) {
  if (!box.crowded) return false;
  const Index side = Index{1} << (deepest_level - box.level);
  const Index other_side = Index{1} << (deepest_level - other.level);
  return (other.cell * other_side >= (box.cell + 2) * side).any() ||
         ((other.cell + 1) * other_side <= (box.cell - 1) * side).any();
}

struct Linker {
  const Octree& targets;
  const Octree& sources;
  const Context& context;
  Links links;
  Index made = 0;

  void visit(Index t, Index s) {
    const Box &target = targets.boxes[t], &source = sources.boxes[s];
    const bool to_nodes = interpolates_for(target, source);
    const bool from_nodes = interpolates_for(source, target);
    const bool keep_target = to_nodes || target.children.empty();
    const bool keep_source = from_nodes || source.children.empty();
    if (keep_target && keep_source) {
      (to_nodes ? links.to_nodes : links.to_points)[t].push_back({s, from_nodes});
      if (++made % 1'000'000 == 0) check_growth();
      return;
    }
    const Indices lone_target{t}, lone_source{s};
    for (const Index i : keep_target ? lone_target : target.children) {
      for (const Index j : keep_source ? lone_source : source.children) visit(i, j);
    }
  }

  void check_growth() const {
    context.poll();
    require_memory(4 * real(made) * sizeof(Link), "the list of interacting boxes",
                   "lower the wavenumber or use fewer points");
  }
};

}  // namespace

Levels::Levels(const Point& low, double side, double wavenumber, double accuracy)
    : low(low), side(side) {
  const double widest = 2 * pi * widest_box_in_wavelengths;
  while (coarsest < deepest_level && wavenumber * side_at(coarsest) > widest) ++coarsest;
  for (int level = coarsest; level <= deepest_level; ++level) {
    resolutions.emplace_back(wavenumber * side_at(level), accuracy);
  }
}

Octree::Octree(const RowMatrix& points, const Levels& levels) : order(sequence(0, points.rows())) {
  grow(*this, {0, Cell::Zero(), {0, points.rows()}, {}, false}, points, levels);
}

Links link_boxes(const Octree& targets, const Octree& sources, const Context& context) {
  Linker linker{targets, sources, context, {}};
  linker.links.to_points.resize(targets.boxes.size());
  linker.links.to_nodes.resize(targets.boxes.size());
  linker.visit(0, 0);
  return std::move(linker.links);
}

}  // namespace locum::detail::green
