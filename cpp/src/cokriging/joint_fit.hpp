#pragma once

#include "fitting/fitted.hpp"
#include "locum/kriging.hpp"

namespace locum::detail {

/// Levels share a point if it differs by less than a table's six digits.
inline constexpr double same_point = 1e-6;

/// The share of the points at which a coarse component has no run.
double share_apart(const Component& coarse, const RowMatrix& points);

/// One output of a level, fitted as one process with the levels before (see model/joint.hpp).
///
/// `coarse` is those levels in the units of the samples, and `first` is kriging of what its `rho`
/// times them leaves. The result has the components of all the levels.
Fitted fit_jointly(const Samples& samples, const std::vector<Component>& coarse, Fitted first,
                   const KrigingOptions& options, const Context& context);

}  // namespace locum::detail
