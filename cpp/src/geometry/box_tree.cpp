#include "geometry/box_tree.hpp"

#include <utility>

namespace locum::detail {
namespace {

using Keyed = std::vector<std::pair<double, Index>>;

void sort_run(const RowMatrix& points, Keyed& keyed, Index begin, Index end) {
  if (end - begin <= BoxTree::leaf) return;
  Index axis = 0;
  double widest = -1;
  for (Index k = 0; k < points.cols(); ++k) {
    double low = infinity, high = -infinity;
    for (Index i = begin; i < end; i += 1 + (end - begin) / 64) {
      low = std::min(low, points(keyed[i].second, k));
      high = std::max(high, points(keyed[i].second, k));
    }
    if (high - low > widest) {
      widest = high - low;
      axis = k;
    }
  }
  for (Index i = begin; i < end; ++i) keyed[i].first = points(keyed[i].second, axis);
  // The first part is a power of two in leaves, so that every box of the tree is one of its cells.
  Index half = begin + BoxTree::leaf;
  while (2 * half - begin < end) half = 2 * half - begin;
  std::nth_element(keyed.begin() + begin, keyed.begin() + half, keyed.begin() + end);
  sort_run(points, keyed, begin, half);
  sort_run(points, keyed, half, end);
}

}  // namespace

Indices spatial_order(const RowMatrix& points) {
  Keyed keyed(points.rows());
  for (Index i = 0; i < points.rows(); ++i) keyed[i].second = i;
  sort_run(points, keyed, 0, points.rows());
  Indices order(points.rows());
  for (Index i = 0; i < points.rows(); ++i) order[i] = keyed[i].second;
  return order;
}

BoxTree::BoxTree(const RowMatrix& points) : dimension_(points.cols()), points_(points) {
  if (points.rows() == 0) return;
  RowMatrix low = points, high = points;
  add_tier(low, high, leaf);
  while (low.rows() > fan) add_tier(low, high, fan);
}

void BoxTree::add_tier(RowMatrix& low, RowMatrix& high, Index size) {
  const Index boxes = (low.rows() + size - 1) / size;
  Tier& tier = tiers_.emplace_back(Tier{boxes, {}});
  tier.ends.setZero(fan, 2 * dimension_ * ((boxes + fan - 1) / fan));
  for (Index box = 0; box < boxes; ++box) {
    const Index rows = std::min(size, low.rows() - box * size);
    for (Index k = 0, column = 2 * dimension_ * (box / fan); k < dimension_; ++k, column += 2) {
      tier.ends(box % fan, column) = low(box, k) = low.col(k).segment(box * size, rows).minCoeff();
      tier.ends(box % fan, column + 1) = high(box, k) =
          high.col(k).segment(box * size, rows).maxCoeff();
    }
  }
  low.conservativeResize(boxes, dimension_);
  high.conservativeResize(boxes, dimension_);
}

void BoxTree::collect(const double* query, double squared_radius, Index begin, Index end,
                      Batch& batch) const {
  std::array<double, leaf> squares;
  const Index size = end - begin;
  simd::kernel_loops().squared_distances(query, 1, dimension_, points_.data(begin), padded(size),
                                         squares.data(), 0);
  // Without a branch, which would be mispredicted half the time.
  Index kept = batch.size;
  for (Index i = 0; i < size; ++i) {
    batch.rows[kept] = begin + i;
    batch.squares[kept] = squares[i];
    kept += squares[i] < squared_radius ? 1 : 0;
  }
  batch.size = kept;
}

double BoxTree::squared_reach(const double* query, Index least) const {
  Index box = 0;
  for (auto tier = tiers_.rbegin(); tier != tiers_.rend(); ++tier) {
    const Gaps gaps = squared_gaps(query, *tier, box);
    const double* last = gaps.data() + std::min(fan, tier->boxes - box * fan);
    box = box * fan + (std::min_element(gaps.data(), last) - gaps.data());
  }
  // The smallest cell around that leaf with enough points.
  Index size = leaf;
  const auto begin = [&] { return box * leaf / size * size; };
  const auto end = [&] { return std::min(begin() + size, points_.count()); };
  while (end() - begin() < std::min(least, points_.count())) size *= 2;
  double furthest = 0;
  for (Index j = begin(); j < end(); ++j) {
    double total = 0;
    for (Index k = 0; k < dimension_; ++k) total += square(query[k] - points_(j, k));
    furthest = std::max(furthest, total);
  }
  return furthest;
}

}  // namespace locum::detail
