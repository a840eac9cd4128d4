// Effort is bounded by counting operations, never by a clock, so that fits are repeatable.
#include "kriging/tuning.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace locum::detail {
namespace {

/// Observations in a slice of the likelihood, while forms are compared and for the last tuning.
constexpr Index search_slice = 400;
constexpr Index polish_slice = 1000;
constexpr int search_evaluations = 50;

/// The evaluations that 5e10 operations buy, within limits.
int affordable(const Reml& likelihood, int fewest, int most) {
  const double all = real(likelihood.observations());
  return static_cast<int>(
      std::clamp<double>(5e10 / (all * square(all / real(likelihood.slices()))), fewest, most));
}

/// Solvers are mostly deterministic, and their users expect interpolation, so noise stays only if
/// it makes the data this many nats likelier.
constexpr double evidence_for_noise = 4;

Tuning without_needless_noise(const Reml& likelihood, const KrigingSpec& spec, bool has_gradients,
                              Tuning tuning, const Context& context) {
  const bool open_values = !spec.noise && tuning.form.noisy_values;
  const bool open_gradients =
      has_gradients && spec.gradient_noise.size() == 0 && tuning.form.noisy_gradients;
  // Neither noise; or else, noise in the gradients alone.
  for (const bool noisy_gradients : {false, true}) {
    if (noisy_gradients ? !(open_values && open_gradients) : !(open_values || open_gradients))
      break;
    Form form = tuning.form;
    form.noisy_values = false;
    form.noisy_gradients = noisy_gradients;
    Minimum exact = likelihood.minimise(form, tuning.start(), 0, context);
    const double allowed =
        tuning.cost + evidence_for_noise * (open_gradients && !noisy_gradients ? 2 : 1);
    // Shorter lengths can recover only so much.
    const bool within_reach = exact.cost < allowed + 100 + 0.1 * real(likelihood.observations());
    if (within_reach && (!noisy_gradients || exact.cost > allowed)) {
      exact = likelihood.minimise(form, exact, noisy_gradients ? 4 : 20, context);
    }
    if (exact.cost < allowed) return Tuning::of(form, exact);
  }
  return tuning;
}

/// Denser data can reveal noise that the small slices could not, and more values can reveal a bias
/// in the gradients. The likelihood is flat where either is near 0, so each is tried at a stroke.
Minimum with_noise_revealed(const Reml& large, const Tuning& noisy, Minimum start, bool was_exact,
                            bool may_be_biased, const Context& context) {
  for (const Index slot : {log_noise, log_gradient_noise, log_decoupling}) {
    if (was_exact) start.point[slot] = noisy.parameters[slot];
  }
  start.point[log_noise] = std::max(start.point[log_noise], -24.0);
  Minimum likeliest;
  if (was_exact) likeliest = large.minimise(noisy.form, start, 0, context);
  if (!may_be_biased) return likeliest;
  start.point[log_noise] = std::min(start.point[log_noise], -12.0);
  for (const double decoupling : {-1.5, -4.0}) {
    start.point[log_decoupling] = decoupling;
    const Minimum biased = large.minimise(noisy.form, start, 0, context);
    if (biased.cost < likeliest.cost) likeliest = biased;
  }
  return likeliest;
}

}  // namespace

Prior Tuning::covariance(const KrigingSpec& spec, const Samples& samples) const {
  const GradientMoments moments(samples);
  return Parameterisation(spec, form, moments, samples.has_gradients()).covariance(parameters);
}

double contending_margin(const Samples& samples) {
  return 10 + 0.25 * real(std::min(samples.size(), search_slice));
}

Reml small_likelihood(const Samples& samples, const KrigingSpec& spec) {
  // In many dimensions even the fewest sites make a large slice.
  const bool cheap_slices = samples.has_gradients() && samples.dimension() <= 60;
  return {samples, spec, search_slice, cheap_slices ? 4 : 2};
}

int search_budget(const Reml& likelihood) { return affordable(likelihood, 25, search_evaluations); }

Tuning retune(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
              const Context& context) {
  const Reml likelihood = small_likelihood(samples, spec);
  return Tuning::of(tuning.form, likelihood.minimise(tuning.form, tuning.start(),
                                                     search_budget(likelihood), context));
}

Tuning polish(const Samples& samples, const KrigingSpec& spec, Tuning tuning,
              const Context& context) {
  const Reml small = small_likelihood(samples, spec);
  tuning.cost = small.minimise(tuning.form, tuning.start(), 0, context).cost;
  const Tuning noisy = tuning;
  tuning = without_needless_noise(small, spec, samples.has_gradients(), tuning, context);
  context.advance(0.2);

  // With many gradient components, small slices already hold plenty of information.
  const Index all = samples.observations();
  Index size = std::min(polish_slice, all > 8 * samples.size() ? all / 4 : all);
  // Cross-fitted directions need several slices.
  if (tuning.form.geometry == Geometry::rotated && directions_overfit(samples))
    size = std::min(size, all / 3);
  if (real(size) < 1.25 * real(std::max(search_slice, small.observations() / small.slices())))
    return tuning;

  const Reml large(samples, spec, size, 3, search_slice);
  const int evaluations = affordable(large, 10, 25);
  Minimum minimum = large.minimise(tuning.form, tuning.start(), evaluations, context);
  context.advance(0.7);
  const bool was_exact = !tuning.form.noisy_values || !tuning.form.noisy_gradients;
  const bool may_be_biased = samples.has_gradients() && spec.gradient_noise.size() == 0;
  const Minimum revealed =
      with_noise_revealed(large, noisy, minimum, was_exact, may_be_biased, context);
  if (revealed.cost < minimum.cost - (was_exact ? 2 * evidence_for_noise : 0)) {
    tuning.form = noisy.form;
    minimum = large.minimise(noisy.form, revealed, evaluations, context);
  }
  tuning.parameters = minimum.point;
  return tuning;
}

}  // namespace locum::detail
