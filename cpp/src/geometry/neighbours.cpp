#include "geometry/neighbours.hpp"

#include <algorithm>
#include <cmath>

#include "geometry/panels.hpp"

namespace locum::detail {
namespace {
constexpr Index leaf_size = 16;
}

struct KdTree::Search {
  const double* query;
  Index most;
  double squared_radius;
  std::vector<Neighbour> found;  ///< A heap, furthest on top.
};

KdTree::KdTree(const RowMatrix& points) : order_(sequence(0, points.rows())) {
  Index nodes = 1;
  for (Index size = points.rows(); size > leaf_size; size = (size + 1) / 2) nodes *= 2;
  splits_.resize(nodes);
  build(points, 0, 0, points.rows());
  points_ = points(order_, every);
}

void KdTree::build(const RowMatrix& points, Index node, Index begin, Index end) {
  if (end - begin <= leaf_size) return;
  // The widest axis, judged from a sample of the node's points.
  Index axis = 0;
  double widest = -1;
  for (Index k = 0; k < points.cols(); ++k) {
    double low = infinity, high = -infinity;
    for (Index i = begin; i < end; i += 1 + (end - begin) / 64) {
      low = std::min(low, points(order_[i], k));
      high = std::max(high, points(order_[i], k));
    }
    if (high - low > widest) {
      widest = high - low;
      axis = k;
    }
  }
  const Index middle = (begin + end) / 2;
  std::nth_element(order_.begin() + begin, order_.begin() + middle, order_.begin() + end,
                   [&](Index a, Index b) { return points(a, axis) < points(b, axis); });
  splits_[node] = {axis, points(order_[middle], axis)};
  build(points, 2 * node + 1, begin, middle);
  build(points, 2 * node + 2, middle, end);
}

void KdTree::visit(Search& search, Index node, Index begin, Index end) const {
  if (end - begin > leaf_size) {
    const Index middle = (begin + end) / 2;
    const double beyond = search.query[splits_[node].axis] - splits_[node].at;
    for (const bool upper : {beyond >= 0, beyond < 0}) {
      visit(search, 2 * node + (upper ? 2 : 1), upper ? middle : begin, upper ? end : middle);
      if (square(beyond) > search.squared_radius) break;
    }
    return;
  }
  const Eigen::Map<const Eigen::RowVectorXd> query(search.query, points_.cols());
  std::vector<Neighbour>& found = search.found;
  for (Index i = begin; i < end; ++i) {
    const double s = (points_.row(i) - query).squaredNorm();
    if (s > search.squared_radius) continue;
    found.push_back({s, order_[i]});
    std::push_heap(found.begin(), found.end());
    if (count(found) > search.most) {
      std::pop_heap(found.begin(), found.end());
      found.pop_back();
    }
    if (count(found) == search.most) search.squared_radius = found.front().squared_distance;
  }
}

std::vector<Neighbour> KdTree::nearest(const double* query, Index most, double radius) const {
  Search search{query, most, square(radius), {}};
  if (most <= 0) return {};
  search.found.reserve(std::min<Index>(most + 1, 64));
  visit(search, 0, 0, points_.rows());
  std::sort_heap(search.found.begin(), search.found.end());
  return std::move(search.found);
}

Vector nearest_distances(const RowMatrix& points, const Context& context) {
  Vector distances = Vector::Constant(points.rows(), infinity);
  if (points.rows() < 2) return distances;
  const KdTree tree(points);
  context.parallel_for(points.rows(), 300 * real(points.cols()), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const Index row = tree.order()[i];
      distances[row] = std::sqrt(tree.nearest(points.row(row).data(), 2)[1].squared_distance);
    }
  });
  return distances;
}

Indices spread_rows(const RowMatrix& points, Index most, const Context& context) {
  const Index n = points.rows();
  const Panels panels(points);
  Vector gap = Vector::Constant(n, infinity), latest(panels.padded_count());
  Indices chosen;
  for (Index next = 0; count(chosen) < std::min(most, n); gap.maxCoeff(&next)) {
    chosen.push_back(next);
    simd::kernel_loops().squared_distances(points.row(next).data(), 1, points.cols(), panels.data(),
                                           panels.padded_count(), latest.data(), 0);
    gap = gap.cwiseMin(latest.head(n));
    gap[next] = -1;
    context.poll();
  }
  return chosen;
}

}  // namespace locum::detail
