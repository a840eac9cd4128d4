#include "green/h2_matrix.hpp"

#include <algorithm>

#include "base/memory.hpp"
#include "base/text.hpp"

namespace locum::detail::green {
namespace {

constexpr Index sites_per_task = 128;
/// Beyond this a table outgrows the cache, and the kernel is as quick to compute.
constexpr double most_table_entries = 1 << 18;

Levels levels_around(const RowMatrix& sources, const RowMatrix& targets, double wavenumber,
                     double accuracy) {
  const RowMatrix& others = targets.rows() > 0 ? targets : sources;
  const Point low = sources.colwise().minCoeff().cwiseMin(others.colwise().minCoeff());
  const Point high = sources.colwise().maxCoeff().cwiseMax(others.colwise().maxCoeff());
  const double side = (high - low).maxCoeff();
  if (side == 0) return {low, 1, 0, accuracy};  // Every entry is zero.
  return {low, side, wavenumber, accuracy};
}

}  // namespace

H2Matrix::H2Matrix(const RowMatrix& sources, const RowMatrix& targets, double wavenumber,
                   double accuracy, const Context& context)
    : wavenumber_(wavenumber), levels_(levels_around(sources, targets, wavenumber, accuracy)) {
  std::vector<Octree> trees{Octree(sources, levels_)};
  if (targets.rows() > 0) trees.emplace_back(targets, levels_);
  const Index sides = count(trees);
  for (Index i = 0; i < sides; ++i) {
    Links links = link_boxes(trees[i], trees[sides - 1 - i], context);
    NestedBases bases(trees[i], links, levels_);
    sides_.push_back({std::move(links), std::move(bases), {}});
  }
  require_reach();
  for (Index i = 0; i < sides; ++i) {
    Side& side = sides_[i];
    side.bases.build(i == 0 ? sources : targets, levels_, context.step(i, sides));
    for (Index box = 0; box < count(trees[i].boxes); ++box) {
      for (const bool at_nodes : {true, false}) {
        if (side.links.into(box, at_nodes).empty()) continue;
        const Span all = side.bases.span(box, at_nodes);
        for (Index done = 0; done < all.count; done += sites_per_task) {
          const Span some{all.first + done, std::min(sites_per_task, all.count - done)};
          side.tasks.push_back({box, at_nodes, some});
        }
      }
    }
  }
  fill_tables();
}

double H2Matrix::terms() const {
  const Side &to = sides_.back(), &from = sides_.front();
  double sum = 0;
  for (Index box = 0; box < count(to.bases.tree().boxes); ++box) {
    for (const bool at_nodes : {true, false}) {
      for (const Link& link : to.links.into(box, at_nodes)) {
        sum += real(to.bases.span(box, at_nodes).count) *
               real(from.bases.span(link.box, link.from_nodes).count);
      }
    }
  }
  return sum;
}

void H2Matrix::require_reach() const {
  // About a minute of one core. Below it, even a direct sum is of use.
  constexpr double affordable_terms = 5e10;
  const double direct = real(count(sides_.front().bases.tree().order)) *
                        real(count(sides_.back().bases.tree().order));
  require(levels_.coarsest == 0 || terms() < std::max(affordable_terms, direct / 2),
          "the electrical size is beyond reach: across ", wavenumber_ * levels_.side / (2 * pi),
          " wavelengths, a product would cost about as much as the direct sum of ", direct,
          " terms; lower the wavenumber or raise the tolerance");
  double weights = 0;
  for (const Side& side : sides_) weights += real(side.bases.weight_count());
  // A volume has up to twice the usual nodes, on both sides of each transfer matrix.
  require_memory(3 * sizeof(double) * weights, "the Helmholtz operator",
                 "raise the tolerance or use fewer points");
}

Index H2Matrix::table_size(const Box& target, const Box& source) const {
  if (target.level != source.level) return 0;
  const double steps = real(levels_.resolution(target.level).grid.per_axis - 1);
  const double furthest =
      (((target.cell - source.cell).abs() + 1).cast<double>() * steps).square().sum();
  return furthest < most_table_entries ? static_cast<Index>(furthest) + 1 : 0;
}

void H2Matrix::fill_tables() {
  const Side& to = sides_.back();
  Indices sizes(deepest_level + 1);
  for (Index box = 0; box < count(to.links.to_nodes); ++box) {
    const Box& target = to.bases.tree().boxes[box];
    for (const Link& link : to.links.to_nodes[box]) {
      const Index size = table_size(target, sides_.front().bases.tree().boxes[link.box]);
      sizes[target.level] = std::max(sizes[target.level], size);
    }
  }
  tables_.resize(sizes.size());
  for (int level = levels_.coarsest; level <= deepest_level; ++level) {
    const double step = levels_.side_at(level) * levels_.resolution(level).grid.step[0];
    tables_[level].resize(2 * sizes[level]);
    for (Index s = 1; s < sizes[level]; ++s) {
      const double r = step * std::sqrt(real(s));
      tables_[level][2 * s] = std::cos(wavenumber_ * r) / r;
      tables_[level][2 * s + 1] = -std::sin(wavenumber_ * r) / r;
    }
  }
}

void H2Matrix::run(const Task& task, const Side& to, const Side& from, const SiteValues& charges,
                   SiteValues& fields, const Context& context) const {
  const simd::HelmholtzLoops& loops = simd::helmholtz_loops();
  const Box& target = to.bases.tree().boxes[task.box];
  const simd::Parts<double> out{&fields(task.sites.first, 0), &fields(task.sites.first, 1)};
  for (const Link& link : to.links.into(task.box, task.at_nodes)) {
    const Box& source = from.bases.tree().boxes[link.box];
    const Span sites = from.bases.span(link.box, link.from_nodes);
    const simd::Parts<const double> in{&charges(sites.first, 0), &charges(sites.first, 1)};
    if (task.at_nodes && link.from_nodes && table_size(target, source) > 0) {
      const Index steps = levels_.resolution(target.level).grid.per_axis - 1;
      const Eigen::Array<float, 1, 3> shift = ((target.cell - source.cell) * steps).cast<float>();
      loops.add_tabled_fields(to.bases.steps(task.sites), shift.data(), from.bases.steps(sites),
                              tables_[target.level].data(), in, out);
    } else {
      loops.add_fields(to.bases.positions(task.sites), from.bases.positions(sites), wavenumber_, in,
                       out);
    }
    context.poll();
  }
}

SiteValues H2Matrix::apply(const SiteValues& x, bool transposed, const Context& context) const {
  const Side& from = transposed ? sides_.back() : sides_.front();
  const Side& to = transposed ? sides_.front() : sides_.back();
  SiteValues charges(from.bases.site_count(), 2);
  for (Index i = 0; i < x.rows(); ++i) charges.row(i) = x.row(from.bases.tree().order[i]);
  from.bases.gather(charges, context);

  SiteValues fields = SiteValues::Zero(to.bases.site_count(), 2);
  const Index tasks = count(to.tasks);
  context.parallel_for(tasks, terms() / real(tasks), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) run(to.tasks[i], to, from, charges, fields, context);
    context.advance(real(end) / real(tasks));
  });

  to.bases.scatter(fields, context);
  const Indices& order = to.bases.tree().order;
  SiteValues result(count(order), 2);
  for (Index i = 0; i < count(order); ++i) result.row(order[i]) = fields.row(i);
  return result;
}

Index H2Matrix::bytes() const {
  std::size_t sum = 0;
  for (const auto& table : tables_) sum += sizeof(double) * table.size();
  for (const Side& side : sides_) {
    sum += side.bases.bytes() + sizeof(Task) * side.tasks.capacity();
    for (const auto* lists : {&side.links.to_points, &side.links.to_nodes}) {
      for (const auto& list : *lists)
        sum += sizeof(std::vector<Link>) + sizeof(Link) * list.capacity();
    }
  }
  return static_cast<Index>(sum);
}

}  // namespace locum::detail::green
