#pragma once

#include <array>

#include "base/context.hpp"
#include "base/types.hpp"

namespace locum::detail {

/// Koziel's frequency scaling: the fine response at f is like the coarse one at p(f), for one
/// increasing cubic p. Responses are rows of channels × frequencies, frequency fastest, with each
/// value's real and imaginary parts side by side if complex.
class FrequencyMap {
 public:
  /// The least-squares map between responses at the same designs; the identity if none helps.
  FrequencyMap(const Vector& frequencies, bool complex, const Matrix& coarse, const Matrix& fine,
               const Context& context);

  /// The matrix that takes a coarse response to its scaled one. Beyond the band it holds the end
  /// value. A complex response is also turned by the phase that fits best.
  Matrix matrix(Index columns) const;
  /// p at each frequency.
  Vector mapped() const;
  /// Of 1, f, f² and f³, in the user's units.
  Vector coefficients() const;

 private:
  struct Stencil {
    Index first = 0;
    std::array<double, 4> weights{};
  };
  struct Mismatch;
  struct Responses;

  Vector places(const Vector& cubic) const;
  /// Local cubic interpolation at a place in [-1, 1].
  Stencil stencil(double place) const;
  Mismatch mismatch(const Responses& responses, const Vector& cubic, const Vector& counted) const;
  Vector refine(const Responses& responses, Vector cubic) const;

  double middle_, half_band_;
  Vector grid_;  ///< The frequencies, scaled to [-1, 1].
  bool complex_;
  Vector cubic_;  ///< In that scale.
  double phase_ = 0;
};

}  // namespace locum::detail
