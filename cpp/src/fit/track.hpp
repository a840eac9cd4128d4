#pragma once

#include <memory>

#include "fit/averaging.hpp"
#include "kriging/tuning.hpp"
#include "scales/scales.hpp"

namespace locum::detail {

/// Scales on which kriging is tried.
struct Shortlisted {
  Scales scales;
  /// They are there only in case the response has a ridge, so products over axes are not tried.
  bool for_ridges = false;
};

/// Kriging on one set of scales, with one trend. It refers to its arguments, and copies are cheap.
class Track {
 public:
  /// `best_gain` is that of the likeliest scales.
  Track(const Samples& samples, const Shortlisted& on, double best_gain);

  /// A linear trend takes up a slope that the values and the gradients disagree about, is the best
  /// guess between two levels, and on logarithms is a power law. The values must be enough to fix
  /// it, and to judge it.
  bool has_room_for_trend() const;
  bool is_power_law() const { return on_->scales.make_power_laws(); }
  Track with_trend() const;

  /// The forms in contention, best first.
  std::vector<Tuning> search(const Context& context) const;
  /// How many of those a thorough fit solves in full.
  Index most_finalists() const;
  Tuning retuned(const Tuning& tuning, const Context& context) const {
    return retune(*mapped_, spec_, tuning, context);
  }
  Tuning polished(const Tuning& tuning, const Context& context) const {
    return polish(*mapped_, spec_, tuning, context);
  }
  /// Whether solving is so much cheaper than polishing that it can decide what to polish.
  bool is_quick_to_solve(const Tuning& tuning) const;
  /// On the samples' own scales.
  Entry solved(const Tuning& tuning, const Context& context) const;

 private:
  const Samples* samples_;
  const Shortlisted* on_;
  double best_gain_;
  std::shared_ptr<const Samples> mapped_;
  KrigingSpec spec_;
};

}  // namespace locum::detail
