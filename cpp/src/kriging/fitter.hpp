#pragma once

#include "fitting/fitted.hpp"
#include "kriging/parameters.hpp"
#include "locum/kriging.hpp"

namespace locum::detail {

/// Refuses options that are out of range for data of these sizes.
void require_options(const KrigingOptions& options, const Array& x, Index outputs,
                     bool has_gradients);

/// Searches, polishes and solves, for outputs that share hyperparameters.
Fitted fit_kriging(const Samples& samples, const KrigingOptions& options, const Context& context);
/// The same, with or without the blend among the kernels that are tried.
Fitted fit_kriging_with(const Samples& samples, const KrigingOptions& options, bool finds_blends,
                        const Context& context);

}  // namespace locum::detail
