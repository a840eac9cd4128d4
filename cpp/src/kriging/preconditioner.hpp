#pragma once

// Approximate inverses of the observations' covariance K. Each is empty if a factorisation failed,
// which more jitter cures.

#include "kriging/products.hpp"

namespace locum::detail {

using LinearMap = std::function<Vector(const Vector&)>;

/// In O(N) work and memory. K is split as U Uᵀ + R. The low-rank U, from the values at some spread
/// sites, holds the smooth, global part. The rest is nearly local, so R⁻¹ ≈ G Gᵀ with Vecchia's
/// sparse factor, in which each site is conditioned on its nearest predecessors. Woodbury's
/// identity joins the two.
LinearMap neighbour_preconditioner(const Prior& covariance, const Observations& sites,
                                   double jitter, const Context& context);

/// Whether there are so many gradient components that neither part of that could be large enough.
bool too_wide_for_neighbours(const Observations& sites);

/// For that case, in O(n² d) a use. The values are eliminated exactly. What remains is the
/// gradients' covariance given all the values, which is taken to be independent between sites, and
/// the same at each. It refers to `sites` and `matrix`.
LinearMap schur_preconditioner(const Prior& covariance, const Observations& sites,
                               const RadialProduct& matrix, double jitter, const Context& context);

}  // namespace locum::detail
