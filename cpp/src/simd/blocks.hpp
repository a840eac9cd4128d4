#pragma once

// Walking over packed centres in blocks whose size the compiler knows.

#include "simd/kernel_loops.hpp"
#include "simd/vector.hpp"

namespace locum::detail::simd::LOCUM_LEVEL {

constexpr Index per_panel = panel / lanes;

/// Where axis 0 of centres j, j + 1, ... starts; axis k is k·panel further.
LOCUM_INLINE Index packed(Index j, Index dimension) {
  return (j & -panel) * dimension + (j & (panel - 1));
}

template <Index Value>
struct Size {
  static constexpr Index value = Value;
};

/// Calls `action(first, Size<block>)` over [0, total), in full blocks and then singly.
template <Index Block, class Action>
LOCUM_INLINE void in_blocks(Index total, Action action) {
  Index i = 0;
  for (; i + Block <= total; i += Block) action(i, Size<Block>{});
  for (; i < total; ++i) action(i, Size<1>{});
}

/// Calls `action(first centre, Size<vectors>)` over the centres: so many vectors at a time, which
/// gives the processor independent work, and then by panels.
template <Index Vectors, class Action>
LOCUM_INLINE void in_groups(Index padded_count, Action action) {
  Index j = 0;
  for (; j + Vectors * lanes <= padded_count; j += Vectors * lanes) action(j, Size<Vectors>{});
  if constexpr (Vectors > per_panel) {
    for (; j < padded_count; j += panel) action(j, Size<per_panel>{});
  }
}

}  // namespace locum::detail::simd::LOCUM_LEVEL
