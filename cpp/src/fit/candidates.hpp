#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Lists the candidates for these samples, fits them as independent tasks, and averages the best.
/// The likelihood shortlists forms of kriging, fewer as solves grow dearer, which bounds the time.
/// Unless `thorough`, only the likeliest is fitted.
Fitted fit_candidates(const Samples& samples, bool thorough, const Context& context);

}  // namespace locum::detail
