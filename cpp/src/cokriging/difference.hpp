#pragma once

// The tuning of what a level adds to ρ times the level before, where that is itself uncertain. Its
// runs then have the covariance Σ = σ² K + ρ² C, with C that of the coarse model's errors, about
// the mean β + ρ m. Plain kriging would take those errors for part of the difference.
//
// σ² cannot be profiled out, and few runs fix little, so the restricted likelihood (see
// kriging/reml.hpp) is searched on a grid. That also gives the likelihood without any one run in
// closed form, so each run is predicted by the grid point that the others would have chosen.

#include "process/covariance.hpp"
#include "validation/holdout.hpp"

namespace locum::detail {

struct Difference {
  Prior prior;
  double variance = 0;  ///< σ², shared by the outputs.
  double rho = 0;
  /// Sites × outputs: each value less its prediction from the other sites.
  Matrix residuals{};
  /// The factor on all of Σ that those residuals ask for.
  double calibration = 1;
  /// Whether the metric has one length, in place of the shape that it was given.
  bool made_isotropic = false;
  /// The same residuals for each holdout.
  std::vector<Matrix> held_out{};
};

/// `runs` has m as its coarse level, and `inherited` is C. `first` is the fit that ignored C.
Difference tune_difference(const Observations& runs, const Matrix& inherited,
                           const Difference& first, const std::vector<Holdout>& holdouts,
                           bool fixed_kernel, const Context& context);

}  // namespace locum::detail
