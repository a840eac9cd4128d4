#pragma once

#include "linalg/dense.hpp"

namespace locum::detail {

/// BFGS, from a step and the change of gradient along it. Powell's damping keeps the model positive
/// definite where the cost is not convex.
inline void update_hessian(Matrix& hessian, const Vector& step, Vector change) {
  const Vector expected = product(hessian, step);
  const double modelled = step.dot(expected), seen = step.dot(change);
  if (!(modelled > 0)) return;
  if (seen < 0.2 * modelled) {
    const double share = 0.8 * modelled / (modelled - seen);
    change = share * change + (1 - share) * expected;
  }
  hessian +=
      change * change.transpose() / step.dot(change) - expected * expected.transpose() / modelled;
}

}  // namespace locum::detail
