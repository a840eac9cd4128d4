#include "preprocessing/repeats.hpp"

#include <algorithm>
#include <cmath>

#include "geometry/neighbours.hpp"
#include "validation/design.hpp"

namespace locum::detail {
namespace {

// Distances as fractions of the inputs' ranges.
constexpr double always_merged = 1e-12;
constexpr double never_merged = 1e-4;
// Between those, a cluster is merged if it is this much smaller than the gap around it.
constexpr double isolation = 1e-3;

/// For each point, the first row that equals it.
Indices first_equal_rows(const RowMatrix& points) {
  const Partition equal = equal_in(points, sequence(0, points.cols()));
  Indices of_class(equal.classes, -1), first(points.rows());
  for (Index i = 0; i < points.rows(); ++i) {
    Index& leader = of_class[equal.label[i]];
    first[i] = leader = leader < 0 ? i : leader;
  }
  return first;
}

/// The lowest row of the tight cluster around a point, which is the point itself if there is none.
Index cluster_leader(const KdTree& tree, const RowMatrix& points, Index row) {
  const double* point = points.row(row).data();
  // Enough for a finite-difference stencil.
  const Index most = 2 * points.cols() + 6;
  if (tree.nearest(point, 2, never_merged).size() < 2) return row;
  const std::vector<Neighbour> near = tree.nearest(point, most);
  Index leader = row, lowest = row;
  for (Index j = 0; j < count(near); ++j) {
    const double distance = std::sqrt(near[j].squared_distance);
    if (distance > never_merged) break;
    lowest = std::min(lowest, near[j].row);
    const bool isolated =
        j + 1 < count(near) && distance <= isolation * std::sqrt(near[j + 1].squared_distance);
    if (isolated || distance <= always_merged) leader = lowest;
  }
  return leader;
}

/// Means by site, over the entries that are not NaN.
template <class Rows>
Rows site_means(const Rows& values, const Indices& site_of_row, Index sites) {
  Rows means = Rows::Zero(sites, values.cols()), seen = means;
  for (Index i = 0; i < values.rows(); ++i) {
    for (Index k = 0; k < values.cols(); ++k) {
      if (std::isnan(values(i, k))) continue;
      // A running mean, which is exact for equal values.
      double& mean = means(site_of_row[i], k);
      mean += (values(i, k) - mean) / ++seen(site_of_row[i], k);
    }
  }
  return (seen.array() > 0).select(means, not_known);
}

}  // namespace

Indices find_sites(const RowMatrix& points, const Context& context) {
  Indices leader = first_equal_rows(points), distinct;
  for (Index i = 0; i < points.rows(); ++i) {
    if (leader[i] == i) distinct.push_back(i);
  }
  if (distinct.size() > 1) {
    const RowMatrix unique = points(distinct, every);
    const KdTree tree(unique);
    context.parallel_for(unique.rows(), 300, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const Index row = tree.order()[i];
        leader[distinct[row]] = distinct[cluster_leader(tree, unique, row)];
      }
    });
  }
  // A leader always comes before its followers.
  Indices site(points.rows());
  Index sites = 0;
  for (Index i = 0; i < points.rows(); ++i) site[i] = leader[i] == i ? sites++ : site[leader[i]];
  return site;
}

Index repeated_site(const RowMatrix& points, const Indices& sites, Index row) {
  Vector distances = (points(sites, every).rowwise() - points.row(row)).rowwise().norm();
  Index nearest = 0;
  const double least = distances.minCoeff(&nearest);
  if (least > never_merged) return -1;
  const double gap =
      (distances.array() > least + always_merged).select(distances, infinity).minCoeff();
  return least <= std::max(always_merged, isolation * gap) ? sites[nearest] : -1;
}

Samples merge_sites(const Samples& rows, const Indices& site_of_row) {
  const Index sites = *std::max_element(site_of_row.begin(), site_of_row.end()) + 1;
  Samples merged = rows;
  if (sites == rows.size()) return merged;
  merged.x = site_means(rows.x, site_of_row, sites);
  merged.y = site_means(rows.y, site_of_row, sites);
  for (RowMatrix& gradient : merged.gradients) gradient = site_means(gradient, site_of_row, sites);
  merged.counts = Vector::Zero(sites);
  for (const Index site : site_of_row) merged.counts[site] += 1;
  return merged;
}

}  // namespace locum::detail
