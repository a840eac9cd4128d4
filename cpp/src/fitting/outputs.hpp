#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Up to this many outputs are each fitted by themselves, whether or not they are related.
inline constexpr Index few_outputs = 16;

/// Fits outputs one by one, unless many are related and lose little by being rotated to their
/// principal components, which are fitted in a handful of bands. No component is dropped unless it
/// is zero to rounding, so an interpolant stays one. Each call of a fitter sees outputs that know
/// the same gradient components. `quick`, if given, takes the bands and the trials.
Fitted fit_outputs(const Samples& samples, const Fitter& fitter, const Context& context,
                   const Fitter& quick = {});

/// The same, but many outputs are always reduced.
Fitted fit_related_outputs(const Samples& samples, const Fitter& fitter, const Context& context);

}  // namespace locum::detail
