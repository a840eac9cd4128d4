#pragma once

#include "kriging/covariance.hpp"

namespace locum::detail {

/// How much a run at each candidate would lower the kriging variance at some probes. It needs no
/// results, only the places of the runs.
class Forecast {
 public:
  /// `weights` has one entry per probe.
  Forecast(const Covariance& covariance, const Sites& sites, const RowMatrix& probes,
           Eigen::ArrayXd weights, const RowMatrix& candidates, const Context& context);

  /// Σ weight · the variance of a new run at the probe.
  double total() const { return total_; }
  /// The fall in that sum, by candidate: Σ weight · cov(probe, candidate)² / var(candidate).
  Eigen::ArrayXd gains() const;
  /// Takes the value at this candidate as known.
  void assume_run(Index candidate);

 private:
  Eigen::ArrayXd weights_;
  double noise_ = 0;
  double total_ = 0;
  Matrix across_;  ///< The posterior covariance: probes × candidates.
  Matrix among_;   ///< Candidates × candidates.
};

}  // namespace locum::detail
