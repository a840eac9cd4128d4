#pragma once

// The native vector of doubles, and functions of it. Only *_loops.cpp files include this. All of
// it lives in the level's own namespace, so the linker cannot mix wide code into a narrower path;
// for the same reason those files use neither Eigen nor the standard library's inline functions.

#include "simd/level.hpp"

#ifdef __SSE2__
#include <immintrin.h>
#endif

namespace locum::detail::simd::LOCUM_LEVEL {

#ifdef __AVX512F__
constexpr Index lanes = 8;
#elif defined(__AVX2__)
constexpr Index lanes = 4;
#else
constexpr Index lanes = 2;
#endif

using Vec [[gnu::vector_size(lanes * 8)]] = double;
using Bits [[gnu::vector_size(lanes * 8)]] = unsigned long long;

#define LOCUM_INLINE [[gnu::always_inline]] inline
#define LOCUM_UNROLL _Pragma("GCC unroll 16")

LOCUM_INLINE Vec splat(double value) { return value - Vec{}; }
LOCUM_INLINE Bits bits_of(Vec v) { return __builtin_bit_cast(Bits, v); }
LOCUM_INLINE Vec from_bits(Bits b) { return __builtin_bit_cast(Vec, b); }

LOCUM_INLINE Vec load(const double* from) {
  Vec v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}
LOCUM_INLINE void store(double* to, Vec v) { __builtin_memcpy(to, &v, sizeof v); }

LOCUM_INLINE double sum(Vec v) {
  double total = v[0] + v[1];
  for (Index i = 2; i < lanes; i += 2) total += v[i] + v[i + 1];
  return total;
}

LOCUM_INLINE Vec abs(Vec v) { return from_bits(bits_of(v) & ~(1ULL << 63U)); }
LOCUM_INLINE Vec max(Vec a, Vec b) { return a > b ? a : b; }
/// 1 / v, or 0 where v is 0: for terms that the difference vector then multiplies.
LOCUM_INLINE Vec inverse_or_zero(Vec v) { return v > 0 ? 1 / v : Vec{}; }

LOCUM_INLINE Vec sqrt(Vec v) {
#ifdef __AVX512F__
  return _mm512_maskz_sqrt_pd(0xff, v);
#elif defined(__AVX2__)
  return _mm256_sqrt_pd(v);
#elif defined(__SSE2__)
  return _mm_sqrt_pd(v);
#else
  return Vec{__builtin_sqrt(v[0]), __builtin_sqrt(v[1])};
#endif
}

/// c0 + c1 x + c2 x² + ...
LOCUM_INLINE Vec horner(Vec x, double c0, double c1) { return c0 + c1 * x; }
template <class... Rest>
LOCUM_INLINE Vec horner(Vec x, double c0, double c1, double c2, Rest... rest) {
  return c0 + x * horner(x, c1, c2, rest...);
}

LOCUM_INLINE Vec power(Vec base, Index exponent) {
  Vec result = exponent % 2 == 1 ? base : splat(1);
  for (exponent /= 2; exponent > 0; exponent /= 2) {
    base *= base;
    if (exponent % 2 == 1) result *= base;
  }
  return result;
}

// ln 2 in two parts; the first has trailing zeros, so its small multiples are exact.
constexpr double ln2_high = 0x1.62e42feep-1;
constexpr double ln2_low = 0x1.a39ef35793c76p-33;
// Adding it rounds to an integer, and leaves that integer in the low bits.
constexpr double rounder = 0x1.8p52;
// e^-x is flushed to 0 beyond this, so that products of kernel values are never denormal.
constexpr double exp_cutoff = 300;
// e^r to 2e-17 for |r| ≤ ln 2 / 2, highest power first: 1 + r + r² p(r), with p a Chebyshev fit.
constexpr Index exp_terms = 12;
// clang-format off
constexpr double exp_series[exp_terms] = {
    2.510038549551032e-08, 2.7620088445409746e-07, 2.7557268459997064e-06, 2.4801521295954376e-05,
    1.9841269863053618e-04, 1.3888888917213717e-03, 8.333333333330062e-03, 4.166666666662413e-02,
    0.16666666666666669, 0.5000000000000001, 1, 1};
// clang-format on

/// e^-x for x ≥ 0, as 2^k e^r with |r| ≤ ln 2 / 2, in place. Each step waits for the one before,
/// so taking several vectors step by step keeps the processor busy.
template <Index Count>
LOCUM_INLINE void exp_minus(Vec (&x)[Count]) {
  Vec shifted[Count], r[Count], series[Count];
  LOCUM_UNROLL for (Index v = 0; v < Count; ++v) shifted[v] = rounder - x[v] * 1.4426950408889634;
  LOCUM_UNROLL for (Index v = 0; v < Count; ++v) {
    const Vec k = shifted[v] - rounder;
    r[v] = (-ln2_high * k - x[v]) - ln2_low * k;
    series[v] = splat(exp_series[0]);
  }
  // Were this unrolled, GCC would finish one vector before it began the next.
#pragma GCC unroll 1
  for (Index term = 1; term < exp_terms; ++term) {
    LOCUM_UNROLL for (Index v = 0; v < Count; ++v) series[v] = exp_series[term] + r[v] * series[v];
  }
  LOCUM_UNROLL for (Index v = 0; v < Count; ++v) {
    const Vec scaled = from_bits(bits_of(series[v]) + (bits_of(shifted[v]) << 52U));
    x[v] = x[v] > exp_cutoff ? Vec{} : scaled;
  }
}

/// ln x for normal x > 0, as k ln 2 + 2 atanh((m - 1) / (m + 1)) with m in [√½, √2).
LOCUM_INLINE Vec log(Vec x) {
  const Bits one = bits_of(splat(1));
  const Bits biased = (bits_of(x) + (one - bits_of(splat(0.7071067811865476)))) >> 52U;
  const Vec m = from_bits(bits_of(x) - (biased << 52U) + one);
  const Vec k = from_bits(biased + bits_of(splat(rounder))) - (rounder + 1023);
  const Vec f = (m - 1) / (m + 1);
  const Vec f2 = f * f;
  const Vec tail = horner(f2, 2 / 3., 2 / 5., 2 / 7., 2 / 9., 2 / 11., 2 / 13., 2 / 15., 2 / 17.,
                          2 / 19., 2 / 21.);
  return k * ln2_high + (2 * f + (f * f2 * tail + k * ln2_low));
}

}  // namespace locum::detail::simd::LOCUM_LEVEL
