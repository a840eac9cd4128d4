#pragma once

#include "base/types.hpp"

namespace locum::detail {

/// A positive definite matrix like the Hessian or its negative, by BFGS from sites and their
/// gradients, a row each, oldest first. It is a multiple of the identity where they say nothing.
///
/// A process can afford the gradients of only a few sites in many inputs. This remembers the rest.
Matrix learnt_curvature(const RowMatrix& sites, const RowMatrix& gradients);

}  // namespace locum::detail
