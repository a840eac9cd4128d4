#pragma once

#include "expansion/expansion.hpp"
#include "process/layout.hpp"

namespace locum::detail {

/// The covariance of observations, per unit of process variance.
///
/// A solver's gradient is modelled as gain · ∇(coupling · f + h) + noise, where h is an independent
/// process like f: adjoints are often biased, and not quite the gradient of the values reported.
struct Prior {
  Basis basis;
  double noise = 0;       ///< The variance of one run's value.
  Vector gradient_noise;  ///< The variance of each gradient component, after dividing by `gain`.
  double coupling = 1;
  double gain = 1;

  /// The same process, for sites that have values only.
  Prior of_values() const { return {basis, noise, Vector::Zero(basis.dimension())}; }
};

/// Where observations were made.
struct Observations {
  RowMatrix x;
  Vector counts;
  Layout layout;

  static Observations of(const Samples& samples) {
    return {samples.x, samples.counts, Layout(samples)};
  }
  /// At each point, one value and the gradient along these axes.
  static Observations at(const RowMatrix& x, const Indices& axes = {});
  Observations rows(const Indices& which) const;
  Observations followed_by(const Observations& more) const;
};

/// The observations, with gradients divided by the gain.
Matrix observed(const Prior& covariance, const Samples& samples, const Layout& layout);

/// Observations × monomials.
Matrix trend_design(const Observations& sites, const Monomials& monomials);

/// The variance of the process and its gradient components: 1 + dimension numbers.
Vector prior_variances(const Basis& basis);

/// What the matrix's diagonal gains: the noise, and `jitter` times itself against rounding.
Vector diagonal_excess(const Prior& covariance, const Observations& sites, double jitter);

/// The lower triangle of the covariance of the observations.
Matrix covariance_matrix(const Prior& covariance, const Observations& sites, double jitter,
                         const Context& context);

/// The covariance of each observation (a row) with the value at each point (a column).
Matrix cross_covariance(const Prior& covariance, const Observations& sites, const RowMatrix& points,
                        const Context& context);

/// The predictor that has these weights (observations × outputs) on the covariances.
std::shared_ptr<const Expansion> kriging_expansion(const Prior& covariance,
                                                   const Observations& sites, const Matrix& weights,
                                                   Trend trend);

/// The derivatives of ½ Σ Q ∘ K by the covariance's parameters.
struct CovarianceDerivatives {
  Matrix metric;  ///< By M = TᵀT; only the diagonal is set unless the metric is a rotation.
  double noise = 0;
  Vector gradient_noise;
  double coupling = 0;
};

/// Reads the lower triangle of `q`. It needs no more than O(n d) memory of its own per thread.
CovarianceDerivatives covariance_derivatives(const Prior& covariance, const Observations& sites,
                                             double jitter, const Matrix& q,
                                             const Context& context);

}  // namespace locum::detail
