#pragma once

#include "fitting/fitted.hpp"
#include "locum/kernel.hpp"

namespace locum::detail {

struct MultilevelSpec {
  Kernel kernel = Kernel::wendland_c2;
  int degree = 0;
  /// Levels fit local means, and end where held-out error is least. Otherwise they go on
  /// until the data are interpolated.
  bool smooths = false;
  /// Added to each level's diagonal.
  double smoothing = 0;
};

/// A least-squares polynomial, then levels of shrinking support that each fit what is left.
/// The residuals are those of the same levels fitted without some random sites; there must be at
/// least `fewest_multilevel_sites`.
Fitted fit_multilevel(const Samples& samples, const MultilevelSpec& spec, const Context& context);
inline constexpr Index fewest_multilevel_sites = 50;

}  // namespace locum::detail
