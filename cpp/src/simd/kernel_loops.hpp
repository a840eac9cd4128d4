#pragma once

#include "simd/level.hpp"

namespace locum::detail::simd {

/// Centres are packed in panels of this many: [panel][axis][centre], padded with zeros.
/// Every array that a loop reads or writes per centre is padded likewise.
constexpr Index panel = 8;
constexpr int kernel_count = 14;
constexpr int unlimited = 1 << 20;

struct KernelFacts {
  const char* name;
  /// sign·φ is positive definite on weights orthogonal to polynomials of degree below `order`.
  int order;
  int sign;
  /// Continuous derivatives at the centre.
  int smoothness;
  /// Zero beyond r = 1.
  bool compact = false;
  /// With its polynomial, the interpolant does not depend on a length common to all axes.
  bool scale_free = false;
  int highest_dimension = unlimited;
};

/// With t = query - centre, a kernel's derivatives are
///   ∂k K = a uk,   ∂k∂l K = b uk ul + a ek δkl,
///   ∂k∂l∂m K = c uk ul um + b (ek δkl um + ek δkm ul + el δlm uk) + a fk δklm.
/// Radial: u = t, e = 1, f = 0, a = φ'/r, b = a'/r, c = b'/r (c for kriging's kernels only).
/// Product over axes: a = b = c = K, u = φ'(t)/φ(t), e = u', f = u''.
struct Shape {
  int kernel;
  bool product;
  Index dimension;
  /// If not null, a product whose factor on axis k is 1 - a + a ((1 - s) Gaussian + s Matérn 3/2),
  /// with a = shares[k] < 1 and s the roughness. It has at most `most_blended_axes`.
  const double* shares = nullptr;
  double roughness = 0;
};
constexpr Index most_blended_axes = 128;

/// Outputs of a profile; those after the first null one are not computed.
struct Profile {
  double* value;
  double* a = nullptr;
  double* b = nullptr;
  double* c = nullptr;
};

/// Σ_j weights_j K(t_j) - Σ_jl v_jl ∂l K(t_j), for each output.
struct Sum {
  Shape shape;
  const double* centres;
  Index padded_count;
  Index outputs;
  const double* weights;             ///< [output][centre]
  const double* derivative_weights;  ///< [output], each packed like the centres; or null
  /// |centre|², if distances may be taken as |q|² + |c|² - 2 q·c; or null.
  const double* squared_norms = nullptr;
};

struct KernelLoops {
  const KernelFacts* facts;  ///< [kernel_count]

  /// out[i·stride + j] = |query_i - centre_j|², for row-major queries.
  void (*squared_distances)(const double* queries, Index query_count, Index dimension,
                            const double* centres, Index padded_count, double* out, Index stride);
  /// A radial kernel at squared distances `s`, which may be `out.value` itself.
  void (*profile)(Shape shape, const double* s, Index padded_count, Profile out);
  /// out[i·stride + j] = K(query_i - centre_j).
  void (*kernel_rows)(Shape shape, const double* queries, Index query_count, const double* centres,
                      Index padded_count, double* out, Index stride);
  /// u, e and f of a kernel at differences `t`.
  void (*axis_terms)(Shape shape, const double* t, Index padded_count, double* u, double* e,
                     double* f);
  /// Adds the sum at one query to out[output] and, if asked, its gradient to
  /// out[(1 + axis)·outputs + output].
  void (*add_sum)(const Sum& sum, const double* query, bool with_gradient, double* out);
  /// out[i] += the sum at query i, for the commonest case: radial, one output, no derivative
  /// weights.
  void (*add_plain_values)(const Sum& sum, const double* queries, Index query_count, double* out);
  /// out[k] += Σ_j weights_j u_k t_k: with weights = q·a, the derivative of Σ q_j K(t_j) by the
  /// logarithm of axis k's scale.
  void (*add_scale_derivatives)(Shape shape, const double* query, const double* centres,
                                Index padded_count, const double* weights, double* out);
  /// u, e and f of a blend at differences `t`, each with its own share.
  void (*blend_terms)(const double* shares, double roughness, const double* t, Index padded_count,
                      double* u, double* e, double* f);
  /// Adds the derivatives of Σ weights_j K(t_j) for a blend to `out`: by the
  /// logarithm of each axis's scale, by that of each share, and by the roughness.
  void (*add_blend_derivatives)(Shape shape, const double* query, const double* centres,
                                Index padded_count, const double* weights, double* out);
  /// out[i·b_rows + j] += a_i · b_j, for rows of any length.
  void (*add_dots)(const double* a, Index a_rows, Index a_stride, const double* b, Index b_rows,
                   Index b_stride, Index length, double* out);
};

LOCUM_DECLARE_LOOPS(KernelLoops, kernel_table)

const KernelLoops& kernel_loops(Level level = active_level());

}  // namespace locum::detail::simd
