#pragma once

// The kernels as the textbooks give them, in long double, with derivatives by dual numbers.

#include <cmath>
#include <vector>

#include "locum/kernel.hpp"

namespace locum::test::oracle {

using Real = long double;
using std::exp;
using std::log;
using std::sqrt;

/// value + slope·ε, with ε² = 0. Nesting them gives higher derivatives.
template <class T>
struct Dual {
  T value, slope;
  Dual(Real constant = 0) : value(constant), slope(0) {}
  Dual(T at, T rate) : value(at), slope(rate) {}

  friend Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  friend Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
  friend Dual operator*(Dual a, Dual b) {
    return {a.value * b.value, a.value * b.slope + a.slope * b.value};
  }
  friend Dual operator/(Dual a, Dual b) {
    return {a.value / b.value, (a.slope - a.value / b.value * b.slope) / b.value};
  }
  friend bool operator<(Dual a, Real b) { return a.value < b; }
  friend Dual exp(Dual a) { return {exp(a.value), a.slope * exp(a.value)}; }
  friend Dual log(Dual a) { return {log(a.value), a.slope / a.value}; }
  friend Dual sqrt(Dual a) { return {sqrt(a.value), a.slope / (2 * sqrt(a.value))}; }
};

/// (1 - r)₊ to a power.
template <class T>
T truncated(T r, long power) {
  T product = r < 1 ? 1 : 0;
  for (; power > 0; --power) product = product * (1 - r);
  return product;
}

template <class T>
T profile(Kernel kernel, T r, long dimension) {
  const long l2 = dimension / 2 + 2, l4 = dimension / 2 + 3;
  const T s = r * r, w3 = sqrt(3.0L) * r, w5 = sqrt(5.0L) * r;
  switch (kernel) {
    case Kernel::linear:
      return r;
    case Kernel::cubic:
      return s * r;
    case Kernel::thin_plate:
      return s * log(r);
    case Kernel::gaussian:
      return exp(0 - s);
    case Kernel::multiquadric:
      return sqrt(1 + s);
    case Kernel::inverse_multiquadric:
      return 1 / sqrt(1 + s);
    case Kernel::inverse_quadratic:
      return 1 / (1 + s);
    case Kernel::exponential:
      return exp(0 - r);
    case Kernel::matern32:
      return (1 + w3) * exp(0 - w3);
    case Kernel::matern52:
      return (1 + w5 + 5 * s / 3) * exp(0 - w5);
    case Kernel::wendland_c2:
      return truncated(r, l2 + 1) * ((l2 + 1) * r + 1);
    case Kernel::wendland_c4:
      return truncated(r, l4 + 2) * ((l4 * l4 + 4 * l4 + 3) * s + (3 * l4 + 6) * r + 3) / 3;
    case Kernel::wu_c2:
      return truncated(r, 5) * (8 + 40 * r + 48 * s + 25 * s * r + 5 * s * s) / 8;
    case Kernel::wu_c4:
      break;
  }
  return truncated(r, 6) * (6 + 36 * r + 82 * s + 72 * s * r + 30 * s * s + 5 * s * s * r) / 6;
}

/// K at the difference t: a function of its length, or a product over its axes.
template <class T>
T at(Kernel kernel, bool product, const std::vector<T>& t) {
  T total = product ? 1 : 0;
  for (const T& v : t) {
    total = product ? total * profile(kernel, v < 0 ? 0 - v : v, 1) : total + v * v;
  }
  return product ? total : profile(kernel, sqrt(total), static_cast<long>(t.size()));
}

/// The derivative of this order of a function of one number.
template <int Order, class Function, class T>
T derivative(const Function& function, T x) {
  if constexpr (Order == 0) {
    return function(x);
  } else {
    return derivative<Order - 1>(function, Dual<T>(x, T(1))).slope;
  }
}

}  // namespace locum::test::oracle
