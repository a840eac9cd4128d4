#pragma once

// The covariance of observations times a vector, without forming the matrix.

#include "process/covariance.hpp"

namespace locum::detail {

/// For a radial kernel, in O(n² d). With P = X M and S_ij = (P_i - P_j)·w_j,
///   values = K a - ρ rowsum(A∘S),   gradients = diag(C 1) P - C P - A W M,   C = ρ A∘(1 aᵀ) - B∘S.
/// It refers to its arguments.
class RadialProduct {
 public:
  RadialProduct(const Prior& prior, const Observations& sites, const Context& context);

  Vector times(const Vector& weights);
  /// The blocks between values (n) and gradients (n × d) alone.
  Matrix gradients_from(const Vector& value_weights) const;
  Vector values_from(const Matrix& gradient_weights) const;

 private:
  const Layout& layout_;
  double coupling_;
  const Context& context_;
  Matrix metric_, pulled_, k_, a_, b_, c_;
};

/// The same for a product kernel, which has no such formula: it is the predictor with these
/// weights, and its gradient, at the sites.
Vector separable_product(Prior prior, const Observations& sites, const Vector& weights,
                         const Context& context);

}  // namespace locum::detail
