#pragma once

#include "search/local_model.hpp"
#include "search/scene.hpp"
#include "search/walls.hpp"

namespace locum::detail {

/// The points that a descent's model suggests. Each is none if there is nothing new to run.
class LocalSearch {
 public:
  LocalSearch(const Scene& scene, const Descent& descent);

  /// The model's best point in the trust region, or else one that improves the model.
  std::optional<Vector> step();
  bool is_noisy() const { return model_.is_noisy(); }
  /// The most promising design that differs in one integer or level.
  std::optional<Vector> neighbour();
  /// The nearest point that meets the limits.
  std::optional<Vector> repair();

 private:
  /// A point with its predicted objective and excess, and each term's weight in the Lagrangian.
  struct Plan {
    Vector x;
    double objective, excess;
    Vector weights;

    bool better_than(const Plan& other) const;
  };
  struct Task {
    Vector from;
    double radius;
    /// By term, how far to keep within it.
    Vector margins;
    bool moves_integers = false;
    /// Whether the objective is the distance from the start.
    bool stays_near = false;
    /// Empty, or the slopes of a linear function from the start that is added to each term.
    Matrix tilts{};
  };

  Plan solve_within(const Task& task, const std::vector<Wall>& walls) const;
  /// Within the constraint too. None if that forbids the start.
  std::optional<Plan> solve_allowed(const Task& task);
  /// The better of keeping the integers, and rounding their best values.
  std::optional<Plan> solve_and_round(const Task& task);
  std::optional<Plan> solve(const Task& task);
  /// The same, but inside the limits by their uncertainty, so that the run is likely to meet them.
  std::optional<Plan> solve_safely(Task task);
  /// Where the model is least sure, at this distance from a plan.
  std::optional<Vector> probe(const Plan& plan, double distance);
  /// For a worker beside the one that runs this plan: the best point if the model errs as it may.
  std::optional<Vector> companion(const Plan& plan, Task task);
  std::optional<Vector> if_new(const std::optional<Plan>& plan) const;

  const Scene& scene_;
  const Region& region_;
  const Descent& descent_;
  const Trial& centre_;
  LocalModel model_;
  std::vector<Wall> walls_;
  Random random_;
};

}  // namespace locum::detail
