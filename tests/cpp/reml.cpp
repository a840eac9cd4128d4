#include "kriging/reml.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "check.hpp"
#include "preprocessing/problem.hpp"

using namespace locum;
using namespace locum::detail;

namespace {

/// Noisy values in 3-D, and gradients with a few components unknown, and none at three sites.
Samples some_samples(bool with_gradients) {
  constexpr Index n = 14, d = 3;
  Random random;
  Array x(n, d), y(n, 1), gradients(with_gradients ? n : 0, with_gradients ? d : 0);
  for (Index i = 0; i < n; ++i) {
    for (Index k = 0; k < d; ++k) x(i, k) = random.uniform();
    const double phase = 3 * x(i, 0) + 2 * x(i, 1) + x(i, 2) * x(i, 2);
    y(i, 0) = std::sin(phase) + 0.05 * random.uniform();
    if (!with_gradients) continue;
    gradients(i, 0) = 3 * std::cos(phase) + 0.1 * random.uniform();
    gradients(i, 1) = i % 5 == 0 ? not_known : 2 * std::cos(phase);
    gradients(i, 2) = 2 * x(i, 2) * std::cos(phase);
    for (Index k = 0; i % 5 == 3 && k < d; ++k) gradients(i, k) = not_known;
  }
  return prepare(x, y, gradients, {}, {"kriging"}, Context()).samples;
}

double worst_gradient_error(const Samples& samples, const KrigingSpec& spec, Form form) {
  const Context context;
  const Reml likelihood(samples, spec, 1000, 1);
  const GradientMoments moments(samples);
  const auto [low, high] = Parameterisation(spec, form, moments, samples.has_gradients()).bounds();
  Random random;
  Vector at = Parameterisation::start(samples.dimension());
  for (double& value : at) value += 0.3 * random.uniform();
  at = at.cwiseMax(low).cwiseMin(high);

  Vector gradient(at.size()), none;
  likelihood.cost(form, at, gradient, context);
  double worst = 0;
  for (Index p = 0; p < at.size(); ++p) {
    if (low[p] == high[p]) continue;
    const Vector step = 1e-5 * Vector::Unit(at.size(), p);
    const double slope = (likelihood.cost(form, at + step, none, context) -
                          likelihood.cost(form, at - step, none, context)) /
                         2e-5;
    const double error = std::abs(gradient[p] - slope) / (1 + std::abs(slope));
    worst = std::isfinite(error) ? std::max(worst, error) : infinity;
  }
  return worst;
}

}  // namespace

TEST(a_blend_has_the_likelihood_gradient_of_finite_differences) {
  Form blend{Kernel::matern32, true, Geometry::per_axis};
  blend.blended = true;
  for (const bool with_gradients : {false, true})
    CHECK_BELOW(worst_gradient_error(some_samples(with_gradients), {}, blend), 1e-5);
}

TEST(likelihood_gradient_matches_finite_differences) {
  KrigingSpec given_noise;
  given_noise.noise = 1e-3;
  given_noise.degree = 1;
  for (const bool with_gradients : {false, true}) {
    const Samples samples = some_samples(with_gradients);
    for (const Kernel kernel :
         {Kernel::gaussian, Kernel::matern52, Kernel::matern32, Kernel::exponential}) {
      if (with_gradients && kernel == Kernel::exponential) continue;
      for (const Form form :
           {Form{kernel, false, Geometry::isotropic}, Form{kernel, false, Geometry::per_axis},
            Form{kernel, true, Geometry::per_axis}, Form{kernel, false, Geometry::rotated},
            Form{kernel, false, Geometry::isotropic, true, true, 1},
            Form{kernel, false, Geometry::per_axis, true, true, 2}}) {
        CHECK_BELOW(worst_gradient_error(samples, {}, form), 1e-5);
        CHECK_BELOW(worst_gradient_error(samples, given_noise, form), 1e-5);
      }
    }
  }
}
