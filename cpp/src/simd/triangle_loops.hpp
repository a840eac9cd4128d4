#pragma once

#include "simd/level.hpp"

namespace locum::detail::simd {

/// A column-major matrix, of which only the lower triangle is touched.
template <class Number>
struct Lower {
  Number* data;
  Index size, stride;
};

/// Vectors that are as long as a triangle's side.
struct Vectors {
  double* data;
  Index count;
  Index between, within;  ///< Strides.
};

/// Cubic work on triangles that fit the caches, where LAPACK reaches half the speed of its own
/// matrix product. Each needs `work_size` doubles of `work`.
struct TriangleLoops {
  Index (*work_size)(Index size);
  /// a = L Lᵀ in place; false if a is not positive definite.
  bool (*cholesky)(Lower<double> a, double* work);
  /// L ← L⁻¹, or (L Lᵀ)⁻¹ if `squared`.
  void (*invert)(Lower<double> lower, bool squared, double* work);
  /// b ← L⁻¹ b, for each of many b.
  void (*solve)(Lower<const double> lower, Vectors all, double* work);
  /// b ← L⁻¹ b or L⁻ᵀ b for one b, in a single pass over a triangle of any size.
  void (*substitute)(Lower<const double> lower, bool transposed, double* b);
  /// a += scale · b bᵀ.
  void (*add_outer)(Lower<double> a, double scale, const double* b);
};

LOCUM_DECLARE_LOOPS(TriangleLoops, triangle_table)

const TriangleLoops& triangle_loops(Level level = active_level());

}  // namespace locum::detail::simd
