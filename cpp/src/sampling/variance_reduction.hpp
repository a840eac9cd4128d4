#pragma once

#include "process/covariance.hpp"

namespace locum::detail {

/// How much a run at each candidate would lower the kriging variance at some probes. It needs no
/// results, only the places of the runs.
class VarianceReduction {
 public:
  /// `weights` has one entry per probe.
  VarianceReduction(const Prior& covariance, const Observations& sites, const RowMatrix& probes,
                    Eigen::ArrayXd weights, const Observations& candidates, const Context& context);

  /// Σ weight · the variance of a new run at the probe.
  double total() const { return total_; }
  /// The fall in that sum, by candidate, once all its observations are known.
  Eigen::ArrayXd gains() const;
  /// Takes this candidate's observations as known.
  void assume_run(Index candidate);

 private:
  /// A candidate's rows of these covariances, for independent observations of unit variance.
  Matrix whitened(const Matrix& covariances, Index candidate) const;

  Eigen::ArrayXd weights_;
  Indices first_;  ///< Each candidate's first observation, and the total at the end.
  double total_ = 0;
  Matrix across_;  ///< The posterior covariance: candidates' observations × probes.
  Matrix among_;   ///< That of the candidates' observations, noise included.
};

}  // namespace locum::detail
