#pragma once

#include "process/covariance.hpp"

namespace locum::detail {

/// The derivatives of ½ Σ Q ∘ K by the prior's parameters.
struct CovarianceDerivatives {
  Matrix metric;  ///< By M = TᵀT; only the diagonal is set unless the metric is a rotation.
  double nugget = 0;
  Vector gradient_nugget;
  double coupling = 0;
  /// Of a blend, for values alone: by the logarithm of each share, and by the roughness.
  Vector log_shares{};
  double roughness = 0;
};

/// Reads the lower triangle of `q`. It needs no more than O(n d) memory of its own per thread.
CovarianceDerivatives covariance_derivatives(const Prior& prior, const Observations& sites,
                                             double jitter, const Matrix& q,
                                             const Context& context);

}  // namespace locum::detail
