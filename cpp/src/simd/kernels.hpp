#pragma once

// Every kernel's facts, profile and derivatives. `at` takes s = r² and the dimension; the meaning
// of a, b, c and u, e, f is in kernel_loops.hpp. Terms singular at r = 0 are returned as 0 there.

#include "simd/kernel_loops.hpp"
#include "simd/vector.hpp"

namespace locum::detail::simd::LOCUM_LEVEL {

struct Terms {
  Vec value, a, b, c;
};
struct AxisTerms {
  Vec u, e, f;
};

/// Marks a kernel whose terms are multiples of e^-w. In place of `at`, it gives w = `decay(s)` and
/// `terms(w, e^-w)`, so that several exponentials can be taken together.
struct Decaying {};

LOCUM_INLINE Vec sign(Vec t) { return t > 0 ? splat(1) : (t < 0 ? splat(-1) : Vec{}); }
/// 1 - r inside the support, 0 outside.
LOCUM_INLINE Vec inside(Vec r) { return max(1 - r, Vec{}); }

struct Radial {
  LOCUM_INLINE static AxisTerms axis(Vec t) { return {t, splat(1), Vec{}}; }
};

struct Linear {
  static constexpr KernelFacts facts{"linear", 1, -1, 0, false, true};
  LOCUM_INLINE static Terms at(Vec s, Index /*dimension*/) {
    const Vec r = sqrt(s), v = inverse_or_zero(r);
    return {r, v, -v * v * v, Vec{}};
  }
};

struct Cubic {
  static constexpr KernelFacts facts{"cubic", 2, 1, 2, false, true};
  LOCUM_INLINE static Terms at(Vec s, Index /*dimension*/) {
    const Vec r = sqrt(s);
    return {s * r, 3 * r, 3 * inverse_or_zero(r), Vec{}};
  }
};

struct ThinPlate {
  static constexpr KernelFacts facts{"thin_plate", 2, 1, 1, false, true};
  LOCUM_INLINE static Terms at(Vec s, Index /*dimension*/) {
    const Vec l = log(max(splat(1e-300), s));
    return {0.5 * s * l, l + 1, 2 * inverse_or_zero(s), Vec{}};
  }
};

struct Gaussian : Decaying {
  static constexpr KernelFacts facts{"gaussian", 0, 1, unlimited};
  LOCUM_INLINE static Vec decay(Vec s) { return s; }
  LOCUM_INLINE static Terms terms(Vec /*s*/, Vec e) { return {e, -2 * e, 4 * e, -8 * e}; }
};

struct Multiquadric {
  static constexpr KernelFacts facts{"multiquadric", 1, -1, unlimited};
  LOCUM_INLINE static Terms at(Vec s, Index /*dimension*/) {
    const Vec m = sqrt(1 + s), v = reciprocal(m);
    return {m, v, -v * v * v, Vec{}};
  }
};

struct InverseMultiquadric {
  static constexpr KernelFacts facts{"inverse_multiquadric", 0, 1, unlimited};
  LOCUM_INLINE static Terms at(Vec s, Index /*dimension*/) {
    const Vec v = reciprocal_sqrt(1 + s), v3 = v * v * v;
    return {v, -v3, 3 * v3 * v * v, Vec{}};
  }
};

struct InverseQuadratic {
  static constexpr KernelFacts facts{"inverse_quadratic", 0, 1, unlimited};
  LOCUM_INLINE static Terms at(Vec s, Index /*dimension*/) {
    const Vec v = reciprocal(1 + s);
    return {v, -2 * v * v, 8 * v * v * v, Vec{}};
  }
};

// The Matérn family is factor(r) e^-w with w = rate·r, so a product over axes needs one exp. Its
// derivative by t is slope(t, r) e^-w, where r = |t|.

struct Exponential : Decaying {
  static constexpr KernelFacts facts{"exponential", 0, 1, 0};
  static constexpr double rate = 1;
  LOCUM_INLINE static Vec factor(Vec /*r*/) { return splat(1); }
  LOCUM_INLINE static Vec slope(Vec t, Vec /*r*/) { return -sign(t); }
  LOCUM_INLINE static Vec decay(Vec s) { return sqrt(s); }
  LOCUM_INLINE static Terms terms(Vec r, Vec e) {
    const Vec v = inverse_or_zero(r);
    return {e, -e * v, e * (1 + v) * v * v, Vec{}};
  }
  LOCUM_INLINE static AxisTerms axis(Vec t) { return {-sign(t), Vec{}, Vec{}}; }
};

struct Matern32 : Decaying {
  static constexpr KernelFacts facts{"matern32", 0, 1, 2};
  static constexpr double rate = 1.7320508075688772;
  LOCUM_INLINE static Vec factor(Vec r) { return 1 + rate * r; }
  LOCUM_INLINE static Vec slope(Vec t, Vec /*r*/) { return -3 * t; }
  LOCUM_INLINE static Vec decay(Vec s) { return rate * sqrt(s); }
  LOCUM_INLINE static Terms terms(Vec w, Vec e) {
    const Vec v = inverse_or_zero(w);
    return {(1 + w) * e, -3 * e, 9 * e * v, -27 * e * (1 + v) * v * v};
  }
  LOCUM_INLINE static AxisTerms axis(Vec t) {
    const Vec v = reciprocal(factor(abs(t)));
    return {-3 * t * v, -3 * v * v, 6 * rate * sign(t) * v * v * v};
  }
};

struct Matern52 : Decaying {
  static constexpr KernelFacts facts{"matern52", 0, 1, 4};
  static constexpr double rate = 2.23606797749979;
  LOCUM_INLINE static Vec factor(Vec r) { return horner(r, 1, rate, 5 / 3.); }
  LOCUM_INLINE static Vec slope(Vec t, Vec r) { return t * horner(r, -5 / 3., -5 / 3. * rate); }
  LOCUM_INLINE static Vec decay(Vec s) { return rate * sqrt(s); }
  LOCUM_INLINE static Terms terms(Vec w, Vec e) {
    return {horner(w, 1, 1, 1 / 3.) * e, -5 / 3. * (1 + w) * e, 25 / 3. * e,
            -125 / 3. * e * inverse_or_zero(w)};
  }
  LOCUM_INLINE static AxisTerms axis(Vec t) {
    const Vec r = abs(t), w = rate * r, v = reciprocal(factor(r));
    return {slope(t, r) * v, -5 / 9. * horner(w, 3, 6, 2) * v * v,
            100 / 27. * t * horner(w, 4.5, 4.5, 1) * v * v * v};
  }
};

// Wendland's exponents are the lowest that keep the kernel positive definite in each dimension.

struct WendlandC2 {
  static constexpr KernelFacts facts{"wendland_c2", 0, 1, 2, true};
  LOCUM_INLINE static Terms at(Vec s, Index dimension) {
    const Index exponent = dimension / 2 + 3;
    const auto p = static_cast<double>(exponent);
    const Vec r = sqrt(s), m = inside(r), base = power(m, exponent - 2);
    return {base * m * m * (1 + p * r), -p * (p + 1) * base * m,
            p * (p * p - 1) * base * inverse_or_zero(r), Vec{}};
  }
};

struct WendlandC4 {
  static constexpr KernelFacts facts{"wendland_c4", 0, 1, 4, true};
  LOCUM_INLINE static Terms at(Vec s, Index dimension) {
    const Index exponent = dimension / 2 + 5;
    const auto p = static_cast<double>(exponent);
    const double q = (p + 1) * (p + 2) / 3;
    const Vec r = sqrt(s), m = inside(r), base = power(m, exponent - 2);
    return {base * m * m * horner(r, 1, p, (p * p - 1) / 3), -q * base * m * (1 + (p - 1) * r),
            q * p * (p - 1) * base, Vec{}};
  }
};

// Wu's functions, scaled to φ(0) = 1. Each one's φ'/r is a multiple of the one before.
LOCUM_INLINE Vec wu0(Vec r) { return power(inside(r), 4) * horner(r, 16, 29, 20, 5); }
LOCUM_INLINE Vec wu2(Vec r) { return power(inside(r), 5) * horner(r, 8, 40, 48, 25, 5); }
LOCUM_INLINE Vec wu4(Vec r) { return power(inside(r), 6) * horner(r, 6, 36, 82, 72, 30, 5); }

struct WuC2 {
  static constexpr KernelFacts facts{"wu_c2", 0, 1, 2, true, false, 5};
  LOCUM_INLINE static Terms at(Vec s, Index /*dimension*/) {
    const Vec r = sqrt(s);
    return {wu2(r) / 8, -9 / 8. * wu0(r), 315 / 8. * power(inside(s), 3) * inverse_or_zero(r),
            Vec{}};
  }
};

struct WuC4 {
  static constexpr KernelFacts facts{"wu_c4", 0, 1, 4, true, false, 3};
  LOCUM_INLINE static Terms at(Vec s, Index /*dimension*/) {
    const Vec r = sqrt(s);
    return {1 / 6. * wu4(r), -11 / 6. * wu2(r), 99 / 6. * wu0(r), Vec{}};
  }
};

/// A kernel's terms at several vectors of s.
template <class Kernel, Index Count>
LOCUM_INLINE void terms_at(const Vec (&s)[Count], Index dimension, Terms (&out)[Count]) {
  if constexpr (__is_base_of(Decaying, Kernel)) {
    Vec w[Count], e[Count];
    LOCUM_UNROLL for (Index v = 0; v < Count; ++v) e[v] = w[v] = Kernel::decay(s[v]);
    exp_minus(e);
    LOCUM_UNROLL for (Index v = 0; v < Count; ++v) out[v] = Kernel::terms(w[v], e[v]);
  } else {
    LOCUM_UNROLL for (Index v = 0; v < Count; ++v) out[v] = Kernel::at(s[v], dimension);
  }
}

template <class... Kernels>
struct KernelList {
  static constexpr KernelFacts facts[] = {Kernels::facts...};

  /// Calls `action` with an instance of kernel number `kernel`.
  template <class Action>
  static void visit(int kernel, Action action) {
    int position = 0;
    ((position++ == kernel ? action(Kernels{}) : void()), ...);
  }
};

/// In the order of locum::Kernel.
using AllKernels = KernelList<Linear, Cubic, ThinPlate, Gaussian, Multiquadric, InverseMultiquadric,
                              InverseQuadratic, Exponential, Matern32, Matern52, WendlandC2,
                              WendlandC4, WuC2, WuC4>;

/// Calls `action` with the Matérn kernel of a product shape.
template <class Action>
void visit_product(Shape shape, Action action) {
  constexpr int exponential = 7;
  KernelList<Exponential, Matern32, Matern52>::visit(shape.kernel - exponential, action);
}

/// Calls `action` with whatever gives a shape's u, e and f.
template <class Action>
void visit_axis(Shape shape, Action action) {
  if (shape.product) {
    visit_product(shape, action);
  } else {
    action(Radial{});
  }
}

}  // namespace locum::detail::simd::LOCUM_LEVEL
