#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Gives sparse levels a `std` that grows with the distance to the sites. The held-out errors set
/// it at the data's own spacing. They say nothing of holes, so the same levels are fitted to ever
/// fewer sites, whose errors at the same points set it at wider spacings.
Fitted with_sparse_std(const Samples& samples, Fitted fitted, const Context& context);

}  // namespace locum::detail
