#pragma once

// The maps of the inputs that are worth trying.

#include <optional>

#include "scales/map_likelihood.hpp"

namespace locum::detail {

/// Continuous inputs as they are, a periodic one on a circle, and a category with all its levels
/// equally far apart.
InputMap plain_map(const Samples& samples);

/// The same, with the logarithm of each input that keeps its sign and varies in size; if any does.
std::optional<InputMap> with_logarithms(const Samples& samples, InputMap plain);

/// With the levels of each category placed in a few dimensions, near those that respond alike; if
/// any category has more than two.
std::optional<MapFit> with_learnt_levels(const Samples& values, const MapFit& fit,
                                         const Context& context);

/// With only the inputs that matter, found by forward selection; if those are few among many. This
/// is the mode of a prior under which each input is most likely to have no effect at all.
std::optional<MapFit> with_active_inputs(const Samples& values, const MapFit& fit,
                                         const Context& context);

}  // namespace locum::detail
