#pragma once

#include "preprocessing/problem.hpp"

namespace locum::detail {

/// Makes unknown, and names, the few gradients that dwarf both the other gradients and the changes
/// in the values. `rows` are the samples before repeats were merged.
void set_aside_diverged_gradients(Problem& problem, const Samples& rows);

}  // namespace locum::detail
