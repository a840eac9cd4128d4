#pragma once

#include "fitting/fitted.hpp"
#include "kriging/tuning.hpp"

namespace locum::detail {

/// Adds the hyperparameters to the fit, in the user's units, with remarks on any noise. The
/// variance of that in the values is multiplied by `noise_factor`.
void describe(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
              const Prior& prior, double variance, Fitted& fitted, double noise_factor = 1);

}  // namespace locum::detail
