#pragma once

#include "green/grid.hpp"

namespace locum::detail::green {

/// The fields that distant sources can make in the cube [−½, ½]³, as real spherical waves.
///
/// The nearest source outside the cube's neighbours is ρ = 3/2 from its centre. The waves are
/// scaled so that waves(x)·waves(y) is the mean of G(x, z) G*(y, z) over the sphere |z| = ρ, with
/// G = 4πρ g. So |waves(x) − Σ w_p waves(node p)| is the relative error, as a root mean square over
/// the worst-placed sources, of interpolating g at x with weights w.
class Harmonics {
 public:
  /// Takes degrees until the rest are below `accuracy` even at a corner.
  Harmonics(double wavenumber, double accuracy);

  Index degree() const { return count(weights_) - 1; }
  Index size() const { return count(weights_) * count(weights_); }
  /// One row of waves a point.
  RowMatrix at(const RowMatrix& points) const;

 private:
  void fill(const Point& point, double* radial, double* waves) const;

  /// S_l = rise · z · S_(l−1) − fall · r² · S_(l−2), for Schmidt's solid harmonics of one order.
  struct Recurrence {
    double rise, fall;
  };
  double wavenumber_;
  std::vector<double> weights_;          ///< By degree.
  std::vector<Recurrence> recurrences_;  ///< By order, then degree.
};

}  // namespace locum::detail::green
