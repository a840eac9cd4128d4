#pragma once

// The scales on which a response is simplest: a map of the inputs and a transform of the output.

#include <optional>

#include "expansion/input_map.hpp"
#include "scales/transforms.hpp"

namespace locum::detail {

struct Scales {
  /// Empty for the identity.
  InputMap map;
  std::optional<Transform> transform;
  /// The map's parameters that were learnt from the values.
  Index learnt = 0;
  /// The log likelihood of the data that they gain over the plain scales, for each observation.
  double gain = 0;
  /// Whether its warps were learnt, rather than being logarithms or none. They are judged with a
  /// length for each axis, and can spoil a ridge that runs oblique to the axes.
  bool has_free_warps = false;

  /// Whether a linear trend on them is a power law. One that is exponential in some input would
  /// soon overflow beyond the data.
  bool make_power_laws() const;
  /// The samples on these scales.
  Samples applied(const Samples& samples) const;
  /// The fit of the samples, from a fit of those.
  Fitted undone(Fitted fitted, const Samples& samples) const;
  /// Empty, or words that follow a candidate's name.
  std::string name(const Samples& samples) const;
};

/// Only what the kinds of input demand.
Scales plain_scales(const Samples& samples);

/// Those, and then any that are likelier, best first. Unless `thorough`, only logarithms of the
/// inputs are tried.
std::vector<Scales> likely_scales(const Samples& samples, bool thorough, const Context& context);

/// Of those, the one to take where cross-validation cannot choose.
const Scales& safest_scales(const std::vector<Scales>& likely);

}  // namespace locum::detail
