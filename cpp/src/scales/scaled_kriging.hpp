#pragma once

#include "fitting/fitted.hpp"
#include "locum/kriging.hpp"

namespace locum::detail {

bool any_positive(const std::vector<double>& levels);

/// Kriging on the safest of the likely scales. Settings in the caller's units, and a kernel that
/// the caller names, hold on the plain ones.
Fitted fit_on_best_scales(const Samples& samples, const KrigingOptions& options,
                          const Context& context);

}  // namespace locum::detail
