#pragma once

// The error at new points of the region of the data, from a fit's residuals and the plan.

#include "fitting/fitted.hpp"
#include "preprocessing/problem.hpp"

namespace locum::detail {

/// Over all outputs, for comparing fits: what the holdouts add to the mean squared residual.
double held_out_squares(const Samples& samples, const Fitted& fitted);

/// The RMS residual, with that.
double error_of(const Samples& samples, const Fitted& fitted);

struct Estimate {
  /// The mean squared error of each scaled output.
  Vector squares;
  /// Rows × outputs, scaled: the residuals of single sites, and those that the report gives.
  Matrix single, residuals;
  /// Components with no mean, which add to `std` the error that single sites do not show.
  std::vector<Component> gaps;
  std::string validation;
};

/// The mean squared error that gaps, such as those of a coarser level, stand for in these samples.
Vector error_in_gaps(const std::vector<Component>& gaps, const Problem& problem,
                     const Context& context);

/// What the design cannot show is added to the warnings.
Estimate estimate_error(const Problem& problem, const Fitted& fitted, Remarks& remarks,
                        const Context& context);

}  // namespace locum::detail
