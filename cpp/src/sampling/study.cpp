#include "sampling/study.hpp"

#include <algorithm>

namespace locum::detail {

Eigen::ArrayXd Study::safety(const RowMatrix& points, const Context& context) const {
  if (failed.rows() == 0 || succeeded.rows() == 0) return Eigen::ArrayXd::Ones(points.rows());
  const Eigen::ArrayXd ratio =
      squared_gaps(points, succeeded, context) / (squared_gaps(points, failed, context) + 1e-300);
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
      sum += (0.5 - ((by_axis.col(k) - point[k]).abs() - 0.5).abs()).square();
    }
    gaps = gaps.min(sum);
    context.poll();
  };
  const RowMatrix taken = study.taken();
  for (Index i = 0; i < taken.rows(); ++i) keep_away_from(taken.row(i));
  Indices chosen;
  while (count(chosen) < wanted) {
    Index best = 0;
    if ((gaps > square(least_gap)).select(gaps * weights, -1).maxCoeff(&best) < 0) break;
    chosen.push_back(best);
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
