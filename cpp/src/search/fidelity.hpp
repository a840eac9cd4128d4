#pragma once

// Koziel's design loop. The coarse simulation is optimised as if it were the fine one; its best
// design is run on the fine one; the two are aligned; and the corrected coarse one is optimised on.
//
// The correction is co-kriging's: fine = ρ · (coarse, scaled in frequency) + a Gaussian process.

#include "search/history.hpp"

namespace locum::detail {

/// The coarse trials, as the fine simulation would most likely have answered, from the designs that
/// both have run. Here a trial's y is all of its run's, and `frequencies` may be empty.
std::vector<Trial> corrected(const Region& region, std::vector<Trial> coarse,
                             const std::vector<Trial>& fine, const Vector& frequencies,
                             bool complex, const Context& context);

struct Pace {
  /// Whether the best coarse design is worth a fine run now.
  bool wants_fine;
  /// Coarse runs before the search gives up on finding one that is.
  double runs_left;
};

/// Of the `corrected` trials, so many came `before` the latest fine run and so many are `since`,
/// pending ones included.
Pace pace_of(const History& corrected, Index before, Index since, double cost, bool is_mask);

/// The place among the trials of the one at this point, or -1.
Index place_of(const Vector& point, const std::vector<Trial>& trials);

}  // namespace locum::detail
