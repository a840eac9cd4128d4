#pragma once

#include <cmath>
#include <cstdint>
#include <utility>

#include "base/types.hpp"

namespace locum::detail {

/// SplitMix64. Unlike the standard distributions, it gives the same numbers on every platform.
class Random {
 public:
  explicit Random(std::uint64_t seed = 0) : state_(seed) {}

  std::uint64_t next() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15ULL;
    z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27U)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31U);
  }
  /// In [0, 1).
  double uniform() { return static_cast<double>(next() >> 11U) * 0x1p-53; }
  /// Standard normal, by Box and Muller's transform.
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(6.283185307179586 * uniform());
  }
  Index below(Index limit) { return static_cast<Index>(uniform() * real(limit)); }

 private:
  std::uint64_t state_;
};

/// 0, ..., n - 1 in a fixed pseudo-random order.
inline Indices shuffled(Index n, std::uint64_t seed = 0) {
  Random random(seed);
  Indices order = sequence(0, n);
  for (Index i = n - 1; i > 0; --i) std::swap(order[i], order[random.below(i + 1)]);
  return order;
}

/// At most `most` of 0, ..., n - 1, picked at random.
inline Indices some_of(Index n, Index most, std::uint64_t seed = 0) {
  if (n <= most) return sequence(0, n);
  Indices order = shuffled(n, seed);
  order.resize(most);
  return order;
}

}  // namespace locum::detail
