#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Runs the fitter on fewer inputs if the gradients show that the outputs do not depend at all on
/// some inputs or directions. That is faster, and it keeps a mass of exact zeros from dragging the
/// likelihood's variance down with them.
Fitted fit_in_active_subspace(const Samples& samples, const Fitter& fitter, const Context& context);

}  // namespace locum::detail
