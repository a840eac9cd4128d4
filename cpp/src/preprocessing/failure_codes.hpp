#pragma once

#include "preprocessing/problem.hpp"

namespace locum::detail {

/// Warns of each value that several runs share and that seems to stand for a failed run.
void remark_on_failure_codes(Problem& problem, const Context& context);

}  // namespace locum::detail
