#include "green/nested_bases.hpp"

#include "simd/kernel_loops.hpp"

namespace locum::detail::green {
namespace {

Index total(const std::vector<Span>& spans) {
  Index sum = 0;
  for (const Span& span : spans) sum += span.count;
  return sum;
}

}  // namespace

NestedBases::NestedBases(Octree tree, const Links& links, const Levels& levels)
    : tree_(std::move(tree)),
      by_level_(deepest_level + 1),
      nodes_(tree_.boxes.size()),
      weights_(tree_.boxes.size()) {
  std::vector<bool> parent_has_basis(tree_.boxes.size());
  for (Index b = 0; b < count(tree_.boxes); ++b) {
    const Box& box = tree_.boxes[b];
    if (!box.crowded || (links.to_nodes[b].empty() && !parent_has_basis[b])) continue;
    by_level_[box.level].push_back(b);
    nodes_[b].count = levels.resolution(box.level).usual_nodes;
    for (const Index child : box.children) parent_has_basis[child] = true;
  }
}

void NestedBases::build(const RowMatrix& points, const Levels& levels, const Context& context) {
  for (int k = 0; k < 3; ++k) {
    for (const Index row : tree_.order) positions_[k].push_back(points(row, k));
  }
  const double all = real(weight_count());
  double done = 0;
  for (int level = deepest_level; level >= 0; --level) {
    const Indices& boxes = by_level_[level];
    if (boxes.empty()) continue;
    double share = 0;
    for (const Index b : boxes) share += real(nodes_[b].count * total(inputs(b))) / all;
    const Context stage = context.stage(std::min(done, 1.0), std::min(done + share, 1.0));
    done += share;
    std::vector<Basis> bases(boxes.size());
    stage.parallel_for(count(boxes), 1e6, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        bases[i] =
            near_surface_basis(local_inputs(boxes[i], levels), levels.resolution(level), stage);
      }
      stage.advance(real(end) / real(count(boxes)));
    });
    for (Index i = 0; i < count(boxes); ++i) {
      add_nodes(boxes[i], bases[i].nodes, levels);
      weights_[boxes[i]] = std::move(bases[i].weights);
    }
  }
}

std::vector<Span> NestedBases::inputs(Index box) const {
  if (tree_.boxes[box].children.empty()) return {tree_.boxes[box].points};
  std::vector<Span> spans;
  for (const Index child : tree_.boxes[box].children) {
    spans.push_back(span(child, nodes_[child].count > 0));
  }
  return spans;
}

RowMatrix NestedBases::local_inputs(Index box, const Levels& levels) const {
  const std::vector<Span> spans = inputs(box);
  const int level = tree_.boxes[box].level;
  const Point centre = levels.centre(level, tree_.boxes[box].cell);
  RowMatrix local(total(spans), 3);
  Index row = 0;
  for (const Span& span : spans) {
    for (Index i = span.first; i < span.first + span.count; ++i) {
      local.row(row++) = Point(positions_[0][i], positions_[1][i], positions_[2][i]) - centre;
    }
  }
  return local / levels.side_at(level);
}

void NestedBases::add_nodes(Index box, const Indices& nodes, const Levels& levels) {
  const int level = tree_.boxes[box].level;
  const Grid& grid = levels.resolution(level).grid;
  const Point centre = levels.centre(level, tree_.boxes[box].cell);
  const RowMatrix local = grid.positions(nodes);
  nodes_[box] = {site_count(), count(nodes)};
  for (Index p = 0; p < count(nodes); ++p) {
    for (int k = 0; k < 3; ++k) {
      positions_[k].push_back(centre[k] + levels.side_at(level) * local(p, k));
      steps_[k].push_back(static_cast<float>(grid.steps_to(nodes[p])[k]));
    }
  }
}

Index NestedBases::weight_count() const {
  Index sum = 0;
  for (const Indices& boxes : by_level_) {
    for (const Index b : boxes) sum += nodes_[b].count * total(inputs(b));
  }
  return sum;
}

Index NestedBases::bytes() const {
  const std::size_t per_box = sizeof(Box) + sizeof(Span) + sizeof(RowMatrix) + 2 * sizeof(Index);
  return static_cast<Index>(sizeof(double) * (weight_count() + 3 * positions_[0].capacity()) +
                            sizeof(float) * 3 * steps_[0].capacity() +
                            sizeof(Index) * tree_.order.size() + per_box * tree_.boxes.size());
}

simd::Sites<double> NestedBases::positions(Span sites) const {
  const Index i = sites.first;
  return {&positions_[0][i], &positions_[1][i], &positions_[2][i], sites.count};
}

simd::Sites<float> NestedBases::steps(Span nodes) const {
  const Index i = nodes.first - count(tree_.order);
  return {&steps_[0][i], &steps_[1][i], &steps_[2][i], nodes.count};
}

void NestedBases::for_level(int level, const Context& context,
                            const std::function<void(Index)>& work) const {
  const Indices& boxes = by_level_[level];
  if (boxes.empty()) return;
  context.parallel_for(count(boxes), real(weights_[boxes[0]].size()), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) work(boxes[i]);
  });
}

void NestedBases::gather(SiteValues& charges, const Context& context) const {
  for (int level = deepest_level; level >= 0; --level) {
    for_level(level, context, [&](Index box) {
      const RowMatrix& weights = weights_[box];
      const Index n = weights.cols();
      SiteValues below(n, 2);
      Index row = 0;
      for (const Span& span : inputs(box)) {
        below.middleRows(row, span.count) = charges.middleRows(span.first, span.count);
        row += span.count;
      }
      RowMatrix here = RowMatrix::Zero(weights.rows(), 2);
      simd::kernel_loops().add_dots(weights.data(), weights.rows(), n, below.data(), 2, n, n,
                                    here.data());
      charges.middleRows(nodes_[box].first, nodes_[box].count) = here;
    });
  }
}

void NestedBases::scatter(SiteValues& fields, const Context& context) const {
  for (int level = 0; level <= deepest_level; ++level) {
    for_level(level, context, [&](Index box) {
      const RowMatrix& weights = weights_[box];
      SiteValues below = SiteValues::Zero(weights.cols(), 2);
      for (int part = 0; part < 2; ++part) {
        simd::helmholtz_loops().add_rows(weights.data(), weights.rows(), weights.cols(),
                                         &fields(nodes_[box].first, part), &below(0, part));
      }
      Index row = 0;
      for (const Span& span : inputs(box)) {
        fields.middleRows(span.first, span.count) += below.middleRows(row, span.count);
        row += span.count;
      }
    });
  }
}

}  // namespace locum::detail::green
