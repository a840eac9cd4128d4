// Bessel and Hankel functions are divided by their limits for small arguments, which leaves
// J_l(x) = (2l+1)!! j_l(x) / x^l and H_l(x) = x^(l+1) h_l(x) / (2l−1)!!. Both are 1 at k = 0.
#include "green/harmonics.hpp"

#include <cmath>
#include <complex>

namespace locum::detail::green {
namespace {

constexpr double source_radius = 1.5;
constexpr double corner_radius = 0.8660254037844386;

/// J_l(x) by its power series, which loses few digits when l > x.
double scaled_bessel(Index l, double x) {
  double total = 1, term = 1;
  for (Index s = 1; std::abs(term) > 1e-17; ++s) {
    term *= -x * x / real(2 * s * (2 * (l + s) + 1));
    total += term;
  }
  return total;
}

}  // namespace

Harmonics::Harmonics(double wavenumber, double accuracy) : wavenumber_(wavenumber) {
  const double far = wavenumber * source_radius, corner = wavenumber * corner_radius;
  std::complex<double> hankel = 1, next(1, -far);
  for (Index l = 0;; ++l) {
    const double weight = std::abs(hankel) / std::sqrt(real(2 * l + 1));
    const double bound = weight * std::pow(corner_radius / source_radius, l);
    if (real(l) > corner + 1 && bound * scaled_bessel(l, corner) < accuracy) break;
    weights_.push_back(weight);
    hankel = next - far * far * hankel / real((2 * l + 1) * (2 * l + 3));
    std::swap(hankel, next);
  }
  for (Index m = 0; m <= degree(); ++m) {
    for (Index l = m + 1; l <= degree() + 1; ++l) {
      const double norm = std::sqrt(real(l * l - m * m));
      recurrences_.push_back(
          {real(2 * l - 1) / norm, std::sqrt(real((l - 1) * (l - 1) - m * m)) / norm});
    }
  }
}

void Harmonics::fill(const Point& point, double* radial, double* waves) const {
  const double x = wavenumber_ * point.norm();
  // Downwards is the stable direction for Bessel functions.
  double above = scaled_bessel(degree() + 1, x), bessel = scaled_bessel(degree(), x);
  for (Index l = degree(); l >= 0; --l) {
    radial[l] = weights_[l] * bessel;
    above = bessel - above * (x * x / real((2 * l + 1) * (2 * l + 3)));
    std::swap(above, bessel);
  }
  const Point p = point / source_radius;
  const double r2 = p.squaredNorm();
  const Recurrence* step = recurrences_.data();
  std::complex<double> around = 1;  // (x + jy)^m, normalised
  for (Index m = 0; m <= degree(); ++m) {
    double solid = 1, below = 0;
    for (Index l = m; l <= degree(); ++l, ++step) {
      *waves++ = radial[l] * solid * around.real();
      if (m > 0) *waves++ = radial[l] * solid * around.imag();
      below = step->rise * p[2] * solid - step->fall * r2 * below;
      std::swap(below, solid);
    }
    around *= std::complex<double>(p[0], p[1]);
    if (m > 0) around *= std::sqrt(real(2 * m + 1) / real(2 * m + 2));
  }
}

RowMatrix Harmonics::at(const RowMatrix& points) const {
  RowMatrix waves(points.rows(), size());
  std::vector<double> radial(weights_.size());
  for (Index i = 0; i < points.rows(); ++i) fill(points.row(i), radial.data(), &waves(i, 0));
  return waves;
}

}  // namespace locum::detail::green
