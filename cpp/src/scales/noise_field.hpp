#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Runs the fitter with a noise that varies over the inputs, where that is known for each run or
/// shown by replicates. Its logarithm is kriged, which tells `std` the noise of a new run. This is
/// stochastic kriging: Ankenman, Nelson and Staum, Operations Research 58 (2010).
Fitted with_noise_field(const Samples& samples, const Fitter& fitter, const Context& context);

}  // namespace locum::detail
