#pragma once

#include <functional>

#include "base/types.hpp"

namespace locum::detail {

/// Returns the cost and sets the gradient; an infinite cost marks a point as infeasible.
using Objective = std::function<double(const Vector& point, Vector& gradient)>;

struct BfgsOptions {
  /// A variable with equal bounds is fixed.
  Vector low, high;
  /// A positive definite guess.
  Matrix hessian;
  int most_evaluations = 50;
  /// Stops once steps gain less than this.
  double tolerance = 1e-2;
  /// Gives up once the recent gains are far too small to reach this cost.
  double goal = infinity;
  /// The most that any variable moves in one step.
  double longest_step = 2;
  /// By variable, what multiplies that; empty for none.
  Vector strides{};
};

struct Minimum {
  Vector point;
  double cost = infinity;
  /// What the search has learnt of the Hessian; empty if nothing.
  Matrix hessian{};
};

/// A local minimum within bounds, by projected BFGS with backtracking.
Minimum minimise_bfgs(const Objective& objective, const Vector& start, const BfgsOptions& options);

}  // namespace locum::detail
