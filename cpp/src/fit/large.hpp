#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Whether the samples are too many for dense kriging, and in few enough dimensions to go sparse.
bool suits_sparse(const Samples& samples);

/// Sparse levels that interpolate, sparse levels that smooth, or the `kriging` fitter's model:
/// whichever held-out error prefers.
Fitted fit_large(const Samples& samples, const Fitter& kriging, const Context& context);

}  // namespace locum::detail
