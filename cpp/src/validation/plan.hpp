#pragma once

// How to estimate the error at new points of the region of the data.
//
// Leaving out one run of a sweep leaves its neighbours in, and so measures only the easy direction.
// The plan leaves out whole levels, geometries or clusters instead. That makes a wider gap than any
// new point has, so a reference process, which depends on the design alone, carries the error over:
// it is scaled by that process's standard deviation in the region, over that at the groups left
// out. The same process, scaled to the error, then tells `std` where in the region that error lies.

#include <optional>

#include "process/posterior.hpp"
#include "validation/data_region.hpp"
#include "validation/holdout.hpp"

namespace locum::detail {

/// A process in some of the inputs, conditioned on the design.
struct Reference {
  Indices axes;
  Prior prior;
  Observations observations;
  /// Its mean over the region.
  double variance = 0;
};

/// Something that single runs left out cannot show.
struct Gap {
  enum Kind : int { levels, geometries, clusters, groups, interactions };
  Kind kind;
  Reference reference;
  /// Its place among the plan's holdouts, if it can be measured.
  std::optional<Index> holdout;
  /// Levels or groups.
  Index classes = 0;
  /// The error of a typical smooth response, over its variation: for what cannot be measured, or
  /// rests on a level or two that may be well predicted by chance.
  double typical_error = 0;
  /// Whether the design cannot show it at all.
  bool is_blind = false;
};

struct Plan {
  /// Empty for a scattered design, where single runs left out are like new points.
  std::vector<Gap> gaps;
  std::vector<Holdout> holdouts;
  /// The error at new points over that of single runs left out, which in a grid is often at its
  /// edge.
  double carry = 1;
  /// Empty if every site is a group of its own, which asks for plain leave-one-out.
  RowMatrix probes;
};

/// `sites` holds distinct points, and `groups` is empty or has a
/// label for each site.
Plan plan_validation(const Observations& sites, const std::vector<Axis>& axes,
                     const Indices& groups, const Context& context);

}  // namespace locum::detail
