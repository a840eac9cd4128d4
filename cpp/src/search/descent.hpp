#pragma once

// Local searches keep no state. They are read afresh from the places and results of the runs, so a
// journal or a plain table is enough to go on from.
//
// A run within a descent's trust region is its next step; any other begins a new descent. A step is
// taken if no earlier centre has both a better objective and a smaller excess: the filter of
// Fletcher and Leyffer, Mathematical Programming 91 (2002).

#include "search/history.hpp"

namespace locum::detail {

struct Descent {
  /// Its trials in order, and those of them that have been its centre.
  Indices members, centres;
  Index best = 0;
  double radius = 0;
  /// The lengths of its last two steps.
  double last_step = infinity, step_before = infinity;
  /// Rounds since a step was taken.
  Index refusals = 0;
  /// The trial that last changed the radius. Those already under way then do not shrink it again.
  Index judged = -1;

  /// Whether all that is left is to add digits.
  bool settled = false;

  Index centre() const { return centres.back(); }
};

/// The radius with which a descent begins: a quarter of the bounds' diagonal.
double first_radius(const History& history);

/// The one with the best trial comes first.
std::vector<Descent> descents_in(const History& history);

}  // namespace locum::detail
