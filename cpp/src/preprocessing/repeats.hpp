#pragma once

#include "base/context.hpp"
#include "preprocessing/samples.hpp"

namespace locum::detail {

/// For each point, its site, numbered in order of first appearance. Points share a site if they
/// are equal, or so much nearer to each other than to any other point that the difference of their
/// values would act as an unreliable slope.
Indices find_sites(const RowMatrix& points, const Context& context);

/// The one of `sites` that the point in `row` would share by that rule; -1 if there is none.
Index repeated_site(const RowMatrix& points, const Indices& sites, Index row);

/// As a fraction of the outputs' spread. Repeats nearer their mean agree to a solver's tolerance.
inline constexpr double least_conflict = 1e-3;

/// The mean of the rows at each site.
Samples merge_sites(const Samples& rows, const Indices& site_of_row);

}  // namespace locum::detail
