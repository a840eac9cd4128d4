#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Up to this many outputs are each fitted by themselves.
inline constexpr Index few_outputs = 16;

/// Fits a few outputs one by one. Many are taken to be related: they are rotated to their principal
/// components, which are fitted in a handful of bands. No component is dropped unless it is zero to
/// rounding, so an interpolant stays one. Each call of the fitter sees outputs that know the same
/// gradient components.
Fitted fit_outputs(const Samples& samples, const Fitter& fitter, const Context& context);

}  // namespace locum::detail
