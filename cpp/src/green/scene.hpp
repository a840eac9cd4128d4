#pragma once

#include "green/nested_bases.hpp"

namespace locum::detail::green {

/// The problem in units that make it about 1 across. The change rounds no coordinate, so the
/// distances between close points keep all their digits.
struct Scene {
  /// Refuses an electrical size that is beyond reach.
  Scene(const Array& points, const Array& separate_targets, double given_wavenumber);

  const RowMatrix& observers() const { return targets.rows() > 0 ? targets : sources; }

  RowMatrix sources;
  RowMatrix targets;  ///< Empty if the sources are their own.
  double wavenumber = 0;
  double unit = 1;
};

/// Σ_j x_j e^(−jkR) / R at each target, term by term. The points come with contiguous columns.
SiteValues direct_sum(const Matrix& targets, const Matrix& sources, double wavenumber,
                      const SiteValues& x, const Context& context);

}  // namespace locum::detail::green
