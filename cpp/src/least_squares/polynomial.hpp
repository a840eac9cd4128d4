#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// The least-squares polynomial over all the rows behind the sites, as one Expansion with no
/// centres, and its leave-one-out residuals.
Fitted fit_polynomial(const Samples& samples, int degree);

}  // namespace locum::detail
