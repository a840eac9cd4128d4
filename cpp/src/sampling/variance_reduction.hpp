#pragma once

#include "process/process.hpp"

namespace locum::detail {

/// Integrated variance reduction: how much a run at each candidate would lower the kriging
/// variance, summed over some probes. It needs no results, only the places of the runs.
///
/// Observing c lowers the variance at p by cov(p, c) cov(c, c)⁻¹ cov(c, p). See Cohn, Neural
/// Networks 9 (1996).
class VarianceReduction {
 public:
  /// `weights` has one entry per probe.
  VarianceReduction(const Process& process, const RowMatrix& probes, Eigen::ArrayXd weights,
                    const Observations& candidates, const Context& context);

  /// The fall in Σ weight · variance, by candidate, once all its observations are known.
  Eigen::ArrayXd gains() const;
  /// Takes this candidate's observations as known.
  void assume_run(Index candidate);

 private:
  /// A candidate's columns of these covariances, for independent observations of unit variance.
  Matrix whitened(const Matrix& covariances, Index candidate) const;

  Eigen::ArrayXd weights_;
  Layout layout_;  ///< Of the candidates.
  Matrix across_;  ///< The posterior covariance: probes × the candidates' observations.
  Matrix among_;   ///< That of the candidates' observations, noise included.
};

}  // namespace locum::detail
