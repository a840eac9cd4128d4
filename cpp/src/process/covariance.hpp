#pragma once

// The prior covariance of observations, per unit of process variance.

#include "expansion/expansion.hpp"
#include "process/observations.hpp"
#include "process/prior.hpp"

namespace locum::detail {

/// Whether derivatives are those that a solver reports, or those of the process itself.
enum class Derivatives : int { reported, actual };

/// The data, with gradients divided by the gain.
Matrix observed(const Prior& prior, const Observations& observations);

/// Observations × monomials.
Matrix trend_design(const Observations& observations, const Monomials& monomials);

/// The variance of the process and its gradient components: 1 + dimension numbers.
Vector prior_variances(const Basis& basis);

/// What the matrix's diagonal gains: the nuggets, and `jitter` times itself against rounding.
Vector diagonal_excess(const Prior& prior, const Observations& observations, double jitter);

/// The lower triangle of the covariance of the observations, noise included.
Matrix covariance_matrix(const Prior& prior, const Observations& observations, double jitter,
                         const Context& context);

/// The covariance of each of one set of observations with each of another, without noise.
Matrix cross_covariance(const Prior& prior, const Observations& rows, const Observations& cols,
                        const Context& context, Derivatives of_rows = Derivatives::reported,
                        Derivatives of_cols = Derivatives::reported);

/// The predictor that has these weights (observations × outputs) on the covariances.
std::shared_ptr<const Expansion> kriging_expansion(const Prior& prior,
                                                   const Observations& observations,
                                                   const Matrix& weights, Trend trend);

}  // namespace locum::detail
