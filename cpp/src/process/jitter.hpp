#pragma once

// The share of itself that a covariance's diagonal gains against rounding.

#include <algorithm>

#include "base/types.hpp"

namespace locum::detail {

/// A few times the rounding error of a row's sum, which bounds the condition near 1e15.
inline double least_jitter(Index observations) {
  return 1e-15 * real(std::max<Index>(observations, 20));
}

/// The next to try after a factorisation has failed.
inline double raised_jitter(double jitter) {
  constexpr double step = 30, most = 1e-4;
  if (jitter > most) {
    throw NumericalError("the covariance cannot be factorised; is a length far too short?");
  }
  return step * jitter;
}

/// Below this share of the jitter, a difference of variances is rounding.
inline constexpr double rounding_share = 0.1;

}  // namespace locum::detail
