#pragma once

#include "fitting/fitted.hpp"
#include "locum/rbf.hpp"

namespace locum::detail {

/// The options must be valid. Without a constant term, the samples' offset is part of the model.
Fitted fit_rbf(const Samples& samples, const RbfOptions& options, const Context& context);
Fitted fit_gimq(const Samples& samples, const GimqOptions& options, const Context& context);

}  // namespace locum::detail
