#pragma once

// Keeps what kriging learns from the data from flattering its error and its std.
//
// Residuals at fixed hyperparameters are too small, since those have seen the sites left out. With
// p parameters and N independent observations they are short by about p / N, and are corrected by
// that while it is small. Past that the parameters are tuned again in each fold; and in small data,
// where even the choice of a form fits the noise, the whole fit is made again in each.

#include "fitting/refits.hpp"
#include "kriging/tuning.hpp"

namespace locum::detail {

/// The free parameters for each observation: of single sites, or of the samples' independent units.
double parameter_share(const Samples& samples, const KrigingSpec& spec, Form form, bool of_units);

/// Whether that form's parameters must be tuned again in each fold.
bool needs_retuning(const Samples& samples, const KrigingSpec& spec, Form form);

/// The factor on a variance that makes ±1.96 std cover about 95% of new runs. The likelihood's own
/// variance assumes a Gaussian process; cross-validated residuals do not. The factor of 1 counts as
/// `prior_weight` residuals.
double calibration(const Vector& residuals, const Vector& variances, double prior_weight);

/// The fitter's result. In small data, its error and std come from making it again in each fold.
Fitted relearnt(const Samples& samples, const Fitter& fitter, const Context& context);

}  // namespace locum::detail
