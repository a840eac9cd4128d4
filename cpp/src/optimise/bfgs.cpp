#include "optimise/bfgs.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "optimise/hessian_update.hpp"

namespace locum::detail {
namespace {

/// The quasi-Newton step in the variables that no bound holds; zero if the model has broken down.
Vector direction(const Matrix& hessian, const Vector& point, const Vector& gradient,
                 const BfgsOptions& options) {
  Indices free;
  for (Index i = 0; i < point.size(); ++i) {
    const bool held = (point[i] <= options.low[i] && gradient[i] >= 0) ||
                      (point[i] >= options.high[i] && gradient[i] <= 0);
    if (!held) free.push_back(i);
  }
  Vector step = Vector::Zero(point.size());
  Matrix factor = hessian(free, free), reduced = -gradient(free);
  if (free.empty() || !cholesky(factor)) return step;
  solve_cholesky(factor, reduced);
  step(free) = reduced.col(0);
  return step;
}

}  // namespace

Minimum minimise_bfgs(const Objective& objective, const Vector& start, const BfgsOptions& options) {
  constexpr int most_backtracks = 4, fewest_to_judge = 6;
  const auto clamped = [&](const Vector& v) -> Vector {
    return v.cwiseMax(options.low).cwiseMin(options.high);
  };
  const Vector movable = (options.low.array() < options.high.array()).cast<double>();
  const auto length_of = [&](const Vector& step) {
    if (options.strides.size() == 0) return step.cwiseAbs().maxCoeff();
    return step.cwiseAbs().cwiseQuotient(options.strides).maxCoeff();
  };
  Minimum best{clamped(start)};
  Vector gradient = Vector::Zero(start.size()), trial_gradient = gradient;
  best.cost = objective(best.point, gradient);
  best.hessian = options.hessian;

  int evaluations = 1, small_gains = 0;
  double last_gain = infinity, reach = options.longest_step;
  while (std::isfinite(best.cost) && small_gains < 2) {
    Vector step = direction(best.hessian, best.point, gradient, options), trial;
    if (!(-gradient.dot(step) > options.tolerance / 10)) break;
    step /= std::max(1.0, length_of(step) / reach);
    const int before = evaluations;
    double cost = infinity;
    for (int backtracks = 0; !(cost < best.cost); ++backtracks) {
      if (backtracks > most_backtracks || evaluations++ >= options.most_evaluations) return best;
      trial = clamped(best.point + step);
      cost = objective(trial, trial_gradient);
      // The minimum of the parabola through the two costs and the first slope.
      const double slope = gradient.dot(step);
      step *= std::clamp(-slope / (2 * std::max(cost - best.cost - slope, 1e-300)), 0.1, 0.5);
    }
    // A step that had to be cut shows how far the quadratic model holds.
    reach = evaluations > before + 1 ? std::max(2 * length_of(trial - best.point), reach / 4)
                                     : 2 * reach;
    reach = std::min(reach, options.longest_step);
    update_hessian(best.hessian, trial - best.point,
                   (trial_gradient - gradient).cwiseProduct(movable));
    const double gain = best.cost - cost, hoped_for = 5 * (gain + last_gain);
    last_gain = gain;
    small_gains = gain < options.tolerance ? small_gains + 1 : 0;
    best.point = trial;
    best.cost = cost;
    gradient = trial_gradient;
    if (evaluations >= fewest_to_judge && cost - hoped_for > options.goal) break;
  }
  return best;
}

}  // namespace locum::detail
