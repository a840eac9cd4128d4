#pragma once

// Approximate inverses of the observations' covariance K. Each is empty if a factorisation failed,
// which more jitter cures.

#include "kriging/products.hpp"

namespace locum::detail {

using LinearMap = std::function<Vector(const Vector&)>;

/// Low rank plus Vecchia, in O(N) work and memory.
LinearMap neighbour_preconditioner(const Prior& prior, const Observations& sites, double jitter,
                                   const Context& context);

/// Whether there are so many gradient components that neither part of that could be large enough.
bool too_wide_for_neighbours(const Observations& sites);

/// For that case: block elimination, in O(n² d) a use. It refers to `sites` and `matrix`.
LinearMap schur_preconditioner(const Prior& prior, const Observations& sites,
                               const RadialProduct& matrix, double jitter, const Context& context);

}  // namespace locum::detail
