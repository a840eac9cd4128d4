#include "optimise/sqp.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "optimise/hessian_update.hpp"
#include "optimise/nearest_point.hpp"

namespace locum::detail {
namespace {

/// The price of an excess. Multipliers reach it only where limits are all but parallel.
constexpr double dearest_excess = 1e4;

double goal_of(const Programme& programme, const Vector& values) {
  return values.head(programme.goals).maxCoeff();
}

double excess_of(const Programme& programme, const Vector& values) {
  const Index limits = values.size() - programme.goals;
  return limits > 0 ? std::max(0.0, values.tail(limits).maxCoeff()) : 0;
}

double beyond_ball(const Vector& z) { return (z.squaredNorm() - 1) / 2; }

/// The quadratic programme at z. Its variables are the step, the goal's change and the excess.
class Subproblem {
 public:
  struct Step {
    Vector move, multipliers;
    double ball_multiplier;
  };

  Subproblem(const Programme& programme, const Vector& z, const Matrix& slopes, Matrix lower)
      : programme_(programme), lower_(std::move(lower)), functions_(slopes.cols()) {
    const Index d = z.size(), m = functions_, cuts = programme.offsets.size();
    Matrix by_step(d, m + 2 + 2 * d + cuts);
    by_step.leftCols(m + 2 + 2 * d) << slopes, z, Vector::Zero(d), Matrix::Identity(d, d),
        -Matrix::Identity(d, d);
    limits_ = Vector::Zero(by_step.cols());
    limits_.segment(m + 2, 2 * d) << programme.high.cwiseMin(1.0) - z,
        z - programme.low.cwiseMax(-1.0);
    for (Index j = 0; j < cuts; ++j) {
      by_step.col(m + 2 + 2 * d + j) = programme.normals.col(j);
      limits_[m + 2 + 2 * d + j] = programme.offsets[j] - programme.normals.col(j).dot(z);
    }
    solve_lower(lower_, by_step);
    normals_ = Matrix::Zero(d + 2, by_step.cols());
    normals_.topRows(d) = by_step;
    normals_.row(d).head(programme.goals).setConstant(-1 / std::sqrt(goal_curvature));
    normals_.row(d + 1).segment(programme.goals, m - programme.goals).setConstant(-excess_slope());
    normals_(d + 1, m + 1) = -excess_slope();
  }

  /// Given the functions' values and the ball's, at no step.
  std::optional<Step> solve(const Vector& values, double ball) {
    // Each slack's linear cost moves its origin: to -1 / curvature, and to -1.
    const Index goals = programme_.goals, m = functions_;
    limits_.head(goals) =
        goal_of(programme_, values) - values.head(goals).array() - 1 / goal_curvature;
    limits_.segment(goals, m - goals) = -values.tail(m - goals).array() - 1;
    limits_[m] = -ball;
    limits_[m + 1] = -1;
    const std::optional<NearestPoint> found = nearest_point(normals_, limits_);
    if (!found) return std::nullopt;
    Matrix move = found->point.head(lower_.rows());
    solve_lower(lower_, move, Op::transposed);
    return Step{move, found->multipliers.head(m), found->multipliers[m]};
  }

 private:
  /// The slacks need some curvature. It does not move the solution, where they do not change.
  static constexpr double goal_curvature = 0.05;
  static double excess_slope() { return 1 / std::sqrt(dearest_excess); }

  const Programme& programme_;
  Matrix lower_, normals_;
  Vector limits_;
  Index functions_;
};

}  // namespace

Solution minimise_sqp(const Programme& programme, const Vector& start) {
  constexpr int most_backtracks = 12;
  constexpr double shortest_step = 1e-9, least_curvature = 1e-6;
  const Index d = start.size();
  Vector z = start;
  Linearised here = programme.functions(z);
  const Index limits = here.values.size() - programme.goals;
  Vector multipliers = Vector::Zero(here.values.size());
  Matrix hessian = Matrix::Identity(d, d);
  double ball_multiplier = 0, price = 0, ball_price = 0;
  const auto merit = [&](const Vector& values, const Vector& point) {
    return goal_of(programme, values) + price * excess_of(programme, values) +
           ball_price * std::max(0.0, beyond_ball(point));
  };

  for (Index iteration = 0; iteration < 40 + 4 * d && d > 0; ++iteration) {
    Matrix lower = hessian;
    lower.diagonal().array() += ball_multiplier + least_curvature;
    if (!cholesky(lower)) break;
    Subproblem subproblem(programme, z, here.slopes, std::move(lower));
    const auto step = subproblem.solve(here.values, beyond_ball(z));
    if (!step || !step->move.allFinite()) break;
    multipliers = step->multipliers;
    ball_multiplier = step->ball_multiplier;
    if (step->move.norm() <= shortest_step * z.norm()) break;
    const double needed = multipliers.tail(limits).sum();
    price = std::max(1.5 * needed, (price + needed) / 2);
    ball_price = std::max(1.5 * ball_multiplier, (ball_price + ball_multiplier) / 2);

    // The ball's tangent does not hold a step back from deep within it.
    const double length = step->move.norm(), outward = z.dot(step->move) / length;
    const double room = std::sqrt(std::max(square(outward) - 2 * beyond_ball(z), 0.0)) - outward;
    double share = ball_multiplier == 0 && room > 1e-3 ? std::min(room / length, 1.0) : 1;
    const double before = merit(here.values, z);
    Vector move = share * step->move, bend = Vector::Zero(d);
    Linearised there = programme.functions(z + move);
    const auto gains = [&] { return merit(there.values, z + move) < before; };
    if (!gains() && share == 1) {
      const Vector change = here.slopes.transpose().lazyProduct(move);
      const auto corrected =
          subproblem.solve(there.values - change, beyond_ball(z) + square(length) / 2);
      if (corrected && (corrected->move - move).norm() < length) bend = corrected->move - move;
    }
    // Along the arc that the correction bends the step into.
    if (bend.isZero(0)) share *= 0.3;
    for (int back = 0; back < most_backtracks && !gains(); ++back, share *= 0.3) {
      move = share * step->move + square(share) * bend;
      there = programme.functions(z + move);
    }
    if (!gains()) break;
    update_hessian(hessian, move, (there.slopes - here.slopes).lazyProduct(multipliers));
    z += move;
    here = std::move(there);
  }
  z = (z / std::max(1.0, z.norm())).cwiseMax(programme.low).cwiseMin(programme.high);
  const Vector values = programme.functions(z).values;
  return {z, goal_of(programme, values), excess_of(programme, values), multipliers};
}

}  // namespace locum::detail
