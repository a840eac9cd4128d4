#pragma once

#include "expansion/basis.hpp"

namespace locum::detail {

/// A Gaussian process before any observation, per unit of its variance.
///
/// A solver's gradient is modelled as gain · ∇(coupling · f + h) + noise, where h is an independent
/// process like f: adjoints are often biased, and not quite the gradient of the values reported.
struct Prior {
  Basis basis;
  double nugget = 0;       ///< The variance of the noise in one run's value.
  Vector gradient_nugget;  ///< That in each gradient component, after dividing by `gain`.
  double coupling = 1;
  double gain = 1;
  int degree = 0;  ///< Of the polynomial trend, whose coefficients have a flat prior; -1 for none.

  static Prior exact(const Basis& basis, int degree) {
    return {basis, 0, Vector::Zero(basis.dimension()), 1, 1, degree};
  }
  bool trusts_gradients() const { return gradient_nugget.isZero(0) && coupling == 1; }
};

}  // namespace locum::detail
