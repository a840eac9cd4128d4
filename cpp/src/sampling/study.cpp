#include "sampling/study.hpp"

#include <algorithm>

namespace locum::detail {

Eigen::ArrayXd Study::new_levels(const RowMatrix& points) const {
  Eigen::ArrayXd counts = Eigen::ArrayXd::Zero(pool.rows());
  for (const auto& [k, names] : region.levels()) {
    Eigen::ArrayXd is_new = Eigen::ArrayXd::Ones(count(names));
    for (Index i = 0; i < points.rows(); ++i) is_new[region.level_at(k, points(i, k))] = 0;
    for (Index i = 0; i < pool.rows(); ++i) counts[i] += is_new[region.level_at(k, pool(i, k))];
  }
  return counts;
}

Eigen::ArrayXd Study::safety(const RowMatrix& points, const Context& context) const {
  if (failed.rows() == 0 || succeeded.rows() == 0) return Eigen::ArrayXd::Ones(points.rows());
  const RowMatrix places = region.unordered(points);
  const Eigen::ArrayXd ratio = squared_gaps(places, region.unordered(succeeded), context) /
                               (squared_gaps(places, region.unordered(failed), context) + 1e-300);
  // Distances grow more alike with the dimension, so the step must sharpen. Half-way to a failure
  // a run is as likely to be wasted as not, and is worth a tenth.
  return (1 + 9 * ratio.pow(2 + real(points.cols()))).inverse().max(1e-30);
}

RowMatrix fill_space(const Study& study, Index wanted, const Context& context,
                     const Eigen::ArrayXd& appeal) {
  const RowMatrix& pool = study.pool;
  Eigen::ArrayXd weights = study.safety(pool, context);
  if (appeal.size() > 0) weights *= appeal;
  const Eigen::ArrayXXd by_axis = pool;
  Eigen::ArrayXd gaps = Eigen::ArrayXd::Constant(pool.rows(), real(pool.cols()));
  // Distances wrap around the box. Otherwise, in many dimensions, all points go to the corners.
  const auto keep_away_from = [&](const Eigen::RowVectorXd& point) {
    Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(pool.rows());
    for (Index k = 0; k < pool.cols(); ++k) {
      const auto apart = (by_axis.col(k) - point[k]).abs();
      if (study.region.level_count(k) > 0) {
        sum += square(level_gap) * (apart > least_gap).cast<double>();
      } else {
        sum += (0.5 - (apart - 0.5).abs()).square();
      }
    }
    gaps = gaps.min(sum);
    context.poll();
  };
  const RowMatrix taken = study.taken();
  for (Index i = 0; i < taken.rows(); ++i) keep_away_from(taken.row(i));
  Indices chosen;
  Eigen::ArrayXd fresh = study.new_levels(taken);
  while (count(chosen) < wanted) {
    Index best = 0;
    // Levels that have not been tried go first.
    const auto open = gaps > square(least_gap) && fresh == fresh.maxCoeff();
    if (open.select(gaps * weights, -1).maxCoeff(&best) < 0) break;
    chosen.push_back(best);
    if (fresh[best] > 0) fresh = study.new_levels(stacked(taken, RowMatrix(pool(chosen, every))));
    keep_away_from(pool.row(best));
  }
  return pool(chosen, every);
}

Index tuning_size(Index n) {
  Index size = std::min<Index>(n, 10);
  while (size + size / 5 <= n && size >= 10) size += size / 5;
  return size;
}

}  // namespace locum::detail
