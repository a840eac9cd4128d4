#pragma once

#include "preprocessing/problem.hpp"

namespace locum::detail {

/// Rows that look wrong, worst first. `residuals` is rows × columns, scaled.
Indices suspect_rows(const Problem& problem, const Matrix& residuals);

}  // namespace locum::detail
