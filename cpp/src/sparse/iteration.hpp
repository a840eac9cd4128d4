#pragma once

#include <optional>

#include "base/context.hpp"
#include "simd/kernel_loops.hpp"

namespace locum::detail {

/// Solves as `SparseFactor` does, by conjugate gradients, in memory proportional to the matrix's
/// entries. The final `partial` columns leave out the rows `last`. It suits well separated points,
/// and gives nothing if some residual stays above `tolerance`.
std::optional<Matrix> solve_by_iteration(const RowMatrix& z, simd::Shape shape, const Vector& ridge,
                                         const Matrix& b, const Indices& last, Index partial,
                                         double tolerance, const Context& context);

}  // namespace locum::detail
