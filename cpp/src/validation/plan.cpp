#include "validation/plan.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.hpp"

namespace locum::detail {
namespace {

/// A typical response has about half a wave across each input's range: a Gaussian of this length.
constexpr double usual_length = 0.7;
/// Far past the spacing, a length no longer changes the reference's ratios, but harms its
/// condition.
constexpr double most_length_in_gaps = 20;
/// The size up to which a reference is cheap beside any fit. Past it, groups are so many that
/// leaving one out makes little wider a gap.
constexpr Index most_reference_observations = 600;
/// With up to this many values and derivatives along an input, a level may be well predicted by
/// chance, so the typical error is a floor, or with the most a share of it. Where no level can be
/// left out, responses scatter widely about the typical one, and the report leans high; twice over
/// with derivatives, which square how steeply the error grows with the number of waves.
constexpr Index few_conditions = 4;
constexpr double floor_share = 0.6, unmeasured_share = 1.5;
/// With derivatives, errors fall at least one order faster than the reference's smoothness allows.
constexpr double carry_with_derivatives = 0.5;
/// An error carried further than this would be a guess.
constexpr double most_carry = 30;
/// Past this many sites, a holdout can cost a fit. Those of levels that are both many and nearly as
/// fine as the finest then say little that single sites do not, and are skipped.
constexpr Index many_sites = 5000, many_levels = 64;

class Planner {
 public:
  Planner(const Observations& sites, const std::vector<Axis>& axes, const Context& context)
      : sites_(sites), axes_(axes), region_(sites.x, axes), context_(context) {
    plan_.probes = region_.probes();
    Indices known(sites.x.cols());
    for (const Index k : sites.layout.axis) {
      if (k >= 0) ++known[k];
    }
    for (const Index sites_known : known) has_derivative_.push_back(2 * sites_known >= size());
  }

  Plan from_groups(const Indices& labels) && {
    RowMatrix column(size(), 1);
    for (Index i = 0; i < size(); ++i) column(i, 0) = real(labels[i]);
    const Partition groups = equal_in(column, {0});
    Indices constant;
    for (Index k = 0; k < dimension(); ++k) {
      const Vector means = Partition{{k}, groups.label, groups.classes}.centres(sites_.x);
      if (means(groups.label) == sites_.x.col(k)) constant.push_back(k);
    }
    const Partition points =
        equal_in(sites_.x, constant.empty() ? sequence(0, dimension()) : constant);
    plan_.holdouts.push_back(
        {Holdout::units, groups.label, Vector::Ones(size()), 1, count(points.axes)});
    plan_.gaps.push_back({Gap::groups, reference(points), 0, groups.classes});
    return std::move(plan_);
  }

  Plan from_design() && {
    const Design& design = region_.design();
    Index finest = 0;
    for (const Partition& axis : design.levels) finest = std::max(finest, axis.classes);
    for (const Partition& axis : design.levels) {
      if (axes_[axis.axes[0]].kind == Axis::categorical) continue;
      if (size() <= many_sites || axis.classes <= std::max(many_levels, finest / 2))
        add_levels(axis);
    }
    if (dimension() == 1 && axes_[0].kind == Axis::periodic) add_even_steps();
    if (region_.is_uneven()) {
      add_clusters(region_.scatter());
    } else if (const Partition& shapes = design.geometries; !shapes.axes.empty()) {
      add_gap(Gap::geometries, shapes, sequence(0, shapes.classes), Vector::Ones(shapes.classes));
    }
    const Partition all{sequence(0, dimension()), sequence(0, size()), size()};
    if (design.base.size() > 0) add_interactions(all);
    if (!plan_.gaps.empty() && size() <= most_reference_observations) {
      plan_.carry =
          std::min(1.0, carry(reference(all), {Holdout::units, all.label, Vector::Ones(size())}));
    }
    return std::move(plan_);
  }

 private:
  Index size() const { return sites_.x.rows(); }
  Index dimension() const { return sites_.x.cols(); }

  Reference reference(const Partition& points, Kernel kernel = Kernel::matern52,
                      double length = 0) const {
    const Index m = count(points.axes);
    RowMatrix x = points.centres(sites_.x);
    if (x.rows() > most_reference_observations) {
      const RowMatrix pool = x(some_of(x.rows(), 20 * most_reference_observations), every);
      x = pool(spread_rows(pool, most_reference_observations, context_), every);
    }
    Indices derivatives;
    for (Index j = 0; j < m && x.rows() * (1 + m) <= most_reference_observations; ++j) {
      if (has_derivative_[points.axes[j]]) derivatives.push_back(j);
    }
    const RowMatrix probes = plan_.probes(every, points.axes);
    if (length == 0) {
      const KdTree tree(x);
      double squares = 0;
      for (Index p = 0; p < probes.rows(); ++p)
        squares += tree.nearest(probes.row(p).data(), 1)[0].squared_distance;
      const double gap = std::max(std::sqrt(squares / real(probes.rows())), 1e-6);
      length = std::min(usual_length * std::sqrt(real(m)), most_length_in_gaps * gap);
    }
    Reference found{points.axes, Prior::exact({kernel, Metric::isotropic(m, length)}, 0),
                    Observations::at(x, derivatives)};
    found.variance =
        Process(found.prior, found.observations, context_).variance(probes, context_).mean();
    return found;
  }

  /// `holdout` is of the reference's own points.
  double carry(const Reference& reference, const Holdout& holdout) const {
    if (reference.observations.x.rows() < count(holdout.group)) return 1;
    Process process(reference.prior, reference.observations, context_);
    const Process::Mean mean = process.mean(Matrix::Zero(reference.observations.size(), 1));
    const Vector variances =
        std::move(process).leave_out(mean, {holdout.groups()}, context_)[0].variances;
    const double left_out = holdout.mean_squares(variances.cwiseSqrt())[0];
    return left_out > 0 ? std::min(std::sqrt(reference.variance / left_out), most_carry) : 1;
  }

  /// `group` and `weight` are by class.
  Gap& add_gap(Gap::Kind kind, const Partition& points, const Indices& group,
               const Vector& weight) {
    Gap& gap = plan_.gaps.emplace_back(Gap{kind, reference(points), {}, points.classes});
    const Holdout of_classes{kind == Gap::levels ? Holdout::levels : Holdout::units, group, weight,
                             1, count(points.axes)};
    if (kind != Gap::levels) gap.classes = count(of_classes.groups());
    if (of_classes.groups().empty()) return gap;
    Holdout holdout = of_classes.at(points.label);
    holdout.carry = carry(gap.reference, of_classes);
    for (const Indices& members : points.members()) holdout.weight(members) /= real(count(members));
    gap.holdout = count(plan_.holdouts);
    plan_.holdouts.push_back(std::move(holdout));
    return gap;
  }

  /// Many periodic responses are symmetric, so that a level's mirror image predicts it exactly. The
  /// error is then that of a typical half wave on half the levels.
  double mirrored_error(Partition axis) const {
    for (Index& label : axis.label) label /= 2;
    axis.classes = (axis.classes + 1) / 2;
    return floor_share * std::sqrt(reference(axis, Kernel::gaussian, usual_length / 2).variance);
  }

  /// A lone periodic input in even steps has mirror images too, though no value repeats.
  void add_even_steps() {
    Vector values = sites_.x.col(0);
    std::sort(values.begin(), values.end());
    const Vector steps = values.tail(size() - 1) - values.head(size() - 1);
    constexpr double most_unevenness = 1.1;
    if (steps.maxCoeff() > most_unevenness * steps.minCoeff()) return;
    const Partition axis = equal_in(sites_.x, {0});
    plan_.gaps.push_back({Gap::levels, reference(axis), {}, axis.classes, mirrored_error(axis)});
  }

  void add_levels(const Partition& axis) {
    // An end left out would have to be extrapolated to, and most of the runs cannot be spared.
    Indices group = sequence(0, axis.classes);
    group.front() = group.back() = -1;
    Vector weight(axis.classes);
    const std::vector<Indices> members = axis.members();
    for (Index level = 0; level < axis.classes; ++level) {
      if (2 * count(members[level]) > size()) group[level] = -1;
      weight[level] = group[level] < 0 ? 0 : 1;
    }
    Gap& gap = add_gap(Gap::levels, axis, group, weight);
    const Index conditions = axis.classes * (has_derivative_[axis.axes[0]] ? 2 : 1);
    gap.is_blind = conditions == 2;
    if (gap.holdout && conditions > axis.classes)
      plan_.holdouts.back().carry *= carry_with_derivatives;
    if (axes_[axis.axes[0]].kind == Axis::periodic) gap.typical_error = mirrored_error(axis);
    if (gap.holdout && conditions > few_conditions) return;
    gap.typical_error +=
        std::sqrt(reference(axis, Kernel::gaussian, usual_length).variance) *
        (gap.holdout ? (conditions < few_conditions ? 1 : floor_share)
                     : std::pow(unmeasured_share, has_derivative_[axis.axes[0]] ? 2 : 1));
  }

  /// Each point counts by the share of the region that is nearest to it, and is left out with all
  /// that are nearer to it than that share typically is.
  void add_clusters(const Partition& points) {
    Vector weight = Vector::Zero(points.classes), squares = weight;
    for (Index p = 0; p < plan_.probes.rows(); ++p) {
      const Neighbour nearest = region_.nearest(plan_.probes.row(p).data(), 1)[0];
      weight[nearest.row] += 1;
      squares[nearest.row] += nearest.squared_distance;
    }
    const Vector radii = squares.cwiseQuotient(weight.cwiseMax(1)).cwiseSqrt();
    Indices order = sequence(0, points.classes), group(points.classes, -1);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return squares[a] > squares[b]; });
    const std::vector<Indices> members = points.members();
    Index clusters = 0;
    for (const Index centre : order) {
      if (weight[centre] == 0 || group[centre] >= 0) continue;
      // Some points must stay, to predict from.
      const Index most = std::max<Index>(1, 9 * points.classes / 10);
      for (const Neighbour& near :
           region_.nearest(sites_.x.row(members[centre][0]).data(), most, radii[centre])) {
        if (group[near.row] < 0) group[near.row] = clusters;
      }
      group[centre] = clusters++;
    }
    add_gap(Gap::clusters, points, group, weight);
  }

  void add_interactions(const Partition& all) {
    // The inputs share the response's variation, of which each arm shows one part.
    const double d = real(dimension());
    Gap gap{
        Gap::interactions, reference(all, Kernel::gaussian, usual_length * std::sqrt(d / 2)), {}};
    gap.typical_error = std::sqrt(d * gap.reference.variance);
    gap.is_blind = std::count(has_derivative_.begin(), has_derivative_.end(), false) >= 2;
    plan_.gaps.push_back(std::move(gap));
  }

  const Observations& sites_;
  const std::vector<Axis>& axes_;
  DataRegion region_;
  const Context& context_;
  std::vector<bool> has_derivative_;
  Plan plan_;
};

}  // namespace

Plan plan_validation(const Observations& sites, const std::vector<Axis>& axes,
                     const Indices& groups, const Context& context) {
  if (sites.x.rows() < 3 || sites.x.cols() == 0) return {};
  if (groups.empty()) return Planner(sites, axes, context).from_design();
  Indices labels = groups;
  std::sort(labels.begin(), labels.end());
  if (std::adjacent_find(labels.begin(), labels.end()) == labels.end()) return {};
  return Planner(sites, axes, context).from_groups(groups);
}

}  // namespace locum::detail
