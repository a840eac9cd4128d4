#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// `locum::fit` on clean samples whose outputs all vary.
Fitted fit_automatically(const Samples& samples, const Context& context);

}  // namespace locum::detail
