#pragma once

#include "expansion/part.hpp"
#include "locum/model.hpp"
#include "model/frame.hpp"

namespace locum::detail {

/// All that a model is, and all that its file holds.
struct ModelState {
  Labels labels;
  Frame frame;
  /// From scaled inputs to scaled outputs.
  std::shared_ptr<const Combination> surface;
  /// Variance that the parts do not account for, per scaled output; empty if there is no std.
  Vector extra_variance;
  Report report;
};

}  // namespace locum::detail
