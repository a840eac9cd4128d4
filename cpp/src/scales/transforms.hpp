#pragma once

#include "expansion/linked.hpp"
#include "fitting/fitted.hpp"

namespace locum::detail {

/// Samples of the square root or logarithm of an output, and the link back.
struct Transform {
  std::string name;
  Link link;
  Samples samples;

  /// The fit of the original output, from a fit of the transformed one.
  Fitted undone(Fitted fitted, const Samples& original) const;
};

/// The transforms worth trying: those of an output that keeps its sign, and varies in size.
std::vector<Transform> promising_transforms(const Samples& samples);

}  // namespace locum::detail
