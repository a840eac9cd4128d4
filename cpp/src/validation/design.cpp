#include "validation/design.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"

namespace locum::detail {
namespace {

/// Values nearer than this share of the range are equal: tables are often printed to six digits.
constexpr double same_value = 1e-6;
/// Levels with jitter are at most this share of the gap beside them across, and at most so many.
constexpr double most_jitter = 0.25;
constexpr Index most_jittered_levels = 64;
/// Up to this many levels leave gaps that matter even in a design that is otherwise scattered.
constexpr Index few_levels = 7;
/// In a one-at-a-time design, this share of the runs differ from the base in one input at most.
constexpr double one_at_a_time_share = 0.9;

/// One axis's values in order, and the gaps between them.
struct Sorted {
  Sorted(const RowMatrix& x, Index along) : axis(along), order(sequence(0, x.rows())) {
    const Vector column = x.col(axis);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return column[a] < column[b]; });
    values = column(order);
  }

  /// A class ends at each gap of at least `gap`.
  Partition split(double gap) const {
    Partition found{{axis}, Indices(order.size()), 1};
    for (Index i = 1; i < values.size(); ++i) {
      if (values[i] - values[i - 1] >= gap) ++found.classes;
      found.label[order[i]] = found.classes - 1;
    }
    return found;
  }

  /// Whether that gives tight classes of two points or more.
  bool is_tight(double gap) const {
    for (Index first = 0, i = 1; i <= values.size(); ++i) {
      if (i < values.size() && values[i] - values[i - 1] < gap) continue;
      if (i - first < 2 || values[i - 1] - values[first] > most_jitter * gap) return false;
      first = i;
    }
    return true;
  }

  /// Equal values, or else the finest tight classes.
  Partition levels() const {
    const Index n = values.size();
    Partition exact = split(same_value);
    // In a handful of random points, two tight classes occur by chance.
    constexpr Index fewest_for_jitter = 12;
    if (2 * exact.classes <= n || n < fewest_for_jitter) return exact;
    Vector gaps = values.tail(n - 1) - values.head(n - 1);
    const Index most = std::min(n / 2, most_jittered_levels);
    std::partial_sort(gaps.begin(), gaps.begin() + most, gaps.end(), std::greater<>());
    for (Index classes = most; classes >= 2; --classes) {
      const double gap = gaps[classes - 2];
      if (gaps[classes - 1] <= most_jitter * gap && is_tight(gap)) return split(gap);
    }
    return exact;
  }

  Index axis;
  Indices order;
  Vector values;
};

using Keys = std::vector<std::uint64_t>;

/// Adds an axis to each point's key, or with a sign of -1 takes it out.
Keys with_axis(Keys keys, const Partition& axis, int sign) {
  for (Index i = 0; i < count(keys); ++i) {
    const auto seed = static_cast<std::uint64_t>(axis.label[i] + axis.axes[0] * count(keys));
    keys[i] += static_cast<std::uint64_t>(sign) * Random(seed).next();
  }
  return keys;
}

Index distinct(Keys keys) {
  std::sort(keys.begin(), keys.end());
  return std::unique(keys.begin(), keys.end()) - keys.begin();
}

Eigen::RowVectorXd base_point(const RowMatrix& x, const std::vector<Partition>& by_axis) {
  if (x.cols() < 2 || x.rows() < 3) return {};
  Eigen::RowVectorXd base(x.cols());
  Indices changes(x.rows());
  for (const Partition& axis : by_axis) {
    Indices sizes(axis.classes);
    for (const Index label : axis.label) ++sizes[label];
    const Index mode = std::max_element(sizes.begin(), sizes.end()) - sizes.begin();
    for (Index i = 0; i < x.rows(); ++i) {
      if (axis.label[i] == mode) base[axis.axes[0]] = x(i, axis.axes[0]);
      changes[i] += axis.label[i] != mode ? 1 : 0;
    }
  }
  const auto on_an_arm =
      std::count_if(changes.begin(), changes.end(), [](Index c) { return c <= 1; });
  return real(on_an_arm) >= one_at_a_time_share * real(x.rows()) ? base : Eigen::RowVectorXd();
}

}  // namespace

RowMatrix Partition::centres(const RowMatrix& x) const {
  RowMatrix means = RowMatrix::Zero(classes, count(axes));
  Vector seen = Vector::Zero(classes);
  for (Index i = 0; i < x.rows(); ++i) {
    const double share = 1 / ++seen[label[i]];
    for (Index k = 0; k < count(axes); ++k)
      means(label[i], k) += share * (x(i, axes[k]) - means(label[i], k));
  }
  return means;
}

std::vector<Indices> Partition::members() const {
  std::vector<Indices> lists(classes);
  for (Index i = 0; i < count(label); ++i) lists[label[i]].push_back(i);
  return lists;
}

Partition equal_in(const RowMatrix& x, const Indices& axes) {
  const RowMatrix own = x(every, axes);
  const Index d = own.cols();
  const auto before = [&](Index a, Index b) {
    const double *p = own.data() + a * d, *q = own.data() + b * d;
    return std::lexicographical_compare(p, p + d, q, q + d);
  };
  Indices order = sequence(0, x.rows());
  std::stable_sort(order.begin(), order.end(), before);
  Partition found{axes, Indices(x.rows()), 1};
  for (Index i = 1; i < x.rows(); ++i) {
    if (before(order[i - 1], order[i])) ++found.classes;
    found.label[order[i]] = found.classes - 1;
  }
  return found;
}

Design::Design(const RowMatrix& x) {
  const Index n = x.rows();
  std::vector<Partition> by_axis;
  by_axis.reserve(x.cols());
  for (Index k = 0; k < x.cols(); ++k) by_axis.push_back(Sorted(x, k).levels());
  base = base_point(x, by_axis);
  if (base.size() > 0) {
    std::copy_if(by_axis.begin(), by_axis.end(), std::back_inserter(levels),
                 [](const Partition& axis) { return axis.classes > 1; });
    return;
  }

  // Of the inputs whose values repeat, take out one by one those that are swept: those without
  // which half of the points coincide. What is left changes together.
  Indices left;
  Keys keys(n);
  for (Index k = 0; k < x.cols(); ++k) {
    if (by_axis[k].classes < 2 || 2 * by_axis[k].classes > n) continue;
    left.push_back(k);
    keys = with_axis(std::move(keys), by_axis[k], 1);
  }
  if (left.empty()) return;
  Index points = distinct(keys);
  while (!left.empty()) {
    Indices without;
    without.reserve(left.size());
    for (const Index k : left) without.push_back(distinct(with_axis(keys, by_axis[k], -1)));
    const auto fewest = std::min_element(without.begin(), without.end());
    if (2 * *fewest > points) break;
    const auto swept = left.begin() + (fewest - without.begin());
    levels.push_back(by_axis[*swept]);
    keys = with_axis(std::move(keys), by_axis[*swept], -1);
    points = *fewest;
    left.erase(swept);
  }

  RowMatrix labels(n, count(left));
  for (Index j = 0; j < count(left); ++j) {
    const Partition& axis = by_axis[left[j]];
    if (axis.classes <= few_levels && 2 * axis.classes <= points) levels.push_back(axis);
    for (Index i = 0; i < n; ++i) labels(i, j) = real(axis.label[i]);
  }
  std::sort(levels.begin(), levels.end(),
            [](const Partition& a, const Partition& b) { return a.axes < b.axes; });
  if (left.empty() || 2 * points > n) return;
  geometries = equal_in(labels, sequence(0, count(left)));
  geometries.axes = left;
}

}  // namespace locum::detail
