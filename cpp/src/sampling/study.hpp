#pragma once

#include "sampling/region.hpp"

namespace locum::detail {

/// All that a strategy may look at. What it proposes depends on nothing else, so a study that
/// resumes goes on as it would have.
struct Study {
  const Region& region;
  /// Feasible points, evenly spread, and many more than the runs unless the region is very thin.
  const RowMatrix& pool;
  /// The successful runs in the user's units, as a model takes them.
  Array x, y, gradients;
  Labels labels;
  /// Scaled points.
  RowMatrix succeeded, failed, pending;
  /// Differs with the number of points.
  std::uint64_t seed = 0;

  RowMatrix taken() const { return stacked(stacked(succeeded, failed), pending); }
  /// By point of the pool: how many of its levels occur in none of these points.
  Eigen::ArrayXd new_levels(const RowMatrix& points) const;
  /// From 1 among successful runs down to nearly 0 among failed ones.
  Eigen::ArrayXd safety(const RowMatrix& points, const Context& context) const;
};

/// A way to choose points. It may keep what it has learnt, to save time.
class Planner {
 public:
  Planner() = default;
  Planner(const Planner&) = delete;
  Planner& operator=(const Planner&) = delete;
  virtual ~Planner() = default;

  /// At most `wanted` scaled points; none if the runs do not yet show where to look.
  virtual RowMatrix propose(const Study& study, Index wanted, const Context& context) = 0;
  /// See Sampler::error.
  virtual double error(const Study& study, const Context& context) = 0;
};

std::unique_ptr<Planner> kriging_planner();
std::unique_ptr<Planner> quadric_planner();

/// Up to `wanted` points of the pool, each the furthest from all others. `appeal` is empty, or a
/// factor on each one's squared distance.
RowMatrix fill_space(const Study& study, Index wanted, const Context& context,
                     const Eigen::ArrayXd& appeal = {});

/// Hyperparameters are chosen on the first so many of n runs, which grows in steps of a fifth.
Index tuning_size(Index n);

/// Scaled points nearer than this to one that is taken are never proposed.
inline constexpr double least_gap = 1e-6;

}  // namespace locum::detail
