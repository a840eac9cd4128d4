#pragma once

#include <string>

#include "preprocessing/samples.hpp"

namespace locum::detail {

/// How an output's gradients compare with the differences of its values between near sites.
struct GradientCheck {
  /// By axis: the gradients are about this many times what the values imply. It is exactly 1
  /// unless the evidence is clear.
  Vector factors;

  bool disagrees() const { return (factors.array() != 1).any(); }
  /// `inputs` names the axes.
  std::string warning(const std::string& output, const std::vector<std::string>& inputs) const;
};

GradientCheck check_gradients(const Samples& samples, const Indices& columns);

}  // namespace locum::detail
