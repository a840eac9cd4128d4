#include "sparse/thinning.hpp"

#include <algorithm>

#include "geometry/neighbours.hpp"

namespace locum::detail {

Thinner::Thinner(const RowMatrix& x, const std::vector<bool>& held, const Context& context)
    : x_(x), held_(held), tree_(x), gaps_(nearest_distances(x, context)) {}

Clusters Thinner::thin(double spacing, const Context& context) const {
  const Index n = x_.rows();
  Clusters clusters{{}, Indices(n, Clusters::none)};
  Vector nearest = Vector::Constant(n, infinity);
  for (const bool held : {false, true}) {
    for (Index i = 0; i < n; ++i) {
      if (held_[i] != held || nearest[i] < infinity) continue;
      const Index cluster = clusters.of_point[i] = count(clusters.seeds);
      clusters.seeds.push_back(i);
      if (gaps_[i] >= spacing) continue;
      tree_.within(x_.row(i).data(), square(spacing), [&](const BoxTree::Batch& batch) {
        for (Index j = 0; j < batch.size; ++j) {
          const Index row = batch.rows[j];
          if (batch.squares[j] >= nearest[row]) continue;
          nearest[row] = batch.squares[j];
          if (!held && !held_[row]) clusters.of_point[row] = cluster;
        }
      });
      if (cluster % 256 == 0) context.poll();
    }
  }
  return clusters;
}

Indices connected_rows(const RowMatrix& points, const BoxTree& tree, double radius,
                       Indices starts) {
  std::vector<bool> seen(points.rows());
  for (const Index row : starts) seen[row] = true;
  for (Index next = 0; next < count(starts); ++next) {
    tree.within(points.row(starts[next]).data(), square(radius), [&](const BoxTree::Batch& batch) {
      for (Index j = 0; j < batch.size; ++j) {
        if (!seen[batch.rows[j]]) starts.push_back(batch.rows[j]);
        seen[batch.rows[j]] = true;
      }
    });
  }
  std::sort(starts.begin(), starts.end());
  return starts;
}

}  // namespace locum::detail
