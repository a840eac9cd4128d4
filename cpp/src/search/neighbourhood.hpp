#pragma once

#include "search/history.hpp"

namespace locum::detail {

/// The successful trials on which a local model rests.
struct Neighbourhood {
  Neighbourhood(const History& runs, Index centre_trial);

  const History& history;
  const Trial& centre;
  /// Nearest first, from the centre itself.
  Indices near;
  /// So many of those are taken with their gradients.
  Index with_slopes = 0;
  /// The distance to the furthest of them.
  double reach = 1;
  /// Oldest first: more trials than those, where gradients are too many for one process.
  Indices remembered;
};

}  // namespace locum::detail
