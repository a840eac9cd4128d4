#include "kriging/tuning.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kriging/rules.hpp"

namespace locum::detail {
namespace {

int affordable(const Reml& likelihood, rule::Evaluations limits) {
  const double all = real(likelihood.observations());
  const double operations = all * square(all / real(likelihood.slices()));
  return static_cast<int>(
      std::clamp<double>(rule::tuning_operations / operations, limits.fewest, limits.most));
}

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
        tuning.cost + rule::evidence_for_noise * (open_gradients && !noisy_gradients ? 2 : 1);
    // Shorter lengths can recover only so much.
    const bool within_reach =
        exact.cost < allowed + rule::recoverable +
                         rule::recoverable_per_observation * real(likelihood.observations());
    if (within_reach && (!noisy_gradients || exact.cost > allowed)) {
      exact = likelihood.minimise(
          form, exact,
          noisy_gradients ? rule::evaluations_without_nugget : rule::evaluations_without_noise,
          context);
    }
    if (exact.cost < allowed) return Tuning::of(form, exact);
  }
  return tuning;
}

/// Denser data can reveal noise that the small slices could not, and more values can reveal a bias
/// in the gradients. The likelihood is flat where either is near 0, so each is tried at a stroke.
Minimum with_noise_revealed(const Reml& large, const Tuning& noisy, Minimum start, bool was_exact,
                            bool may_be_biased, const Context& context) {
  for (const Index slot : {log_nugget, log_gradient_nugget, log_decoupling}) {
    if (was_exact) start.point[slot] = noisy.parameters[slot];
  }
  start.point[log_nugget] = std::max(start.point[log_nugget], rule::visible_log_nugget);
  Minimum likeliest;
  if (was_exact) likeliest = large.minimise(noisy.form, start, 0, context);
  if (!may_be_biased) return likeliest;
  start.point[log_nugget] = std::min(start.point[log_nugget], rule::harmless_log_nugget);
  for (const double decoupling : rule::trial_log_decouplings) {
    start.point[log_decoupling] = decoupling;
    const Minimum biased = large.minimise(noisy.form, start, 0, context);
    if (biased.cost < likeliest.cost) likeliest = biased;
  }
  return likeliest;
}

}  // namespace

Prior Tuning::prior(const KrigingSpec& spec, const Samples& samples) const {
  const GradientMoments moments(samples);
  return Parameterisation(spec, form, moments, samples.has_gradients()).prior(parameters);
}

double contending_margin(const Samples& samples) {
  return rule::contending_cost +
         rule::contending_cost_per_site * real(std::min(samples.size(), rule::search_slice));
}

Index search_slice_size(const Samples& samples) {
  if (samples.has_gradients()) return rule::search_slice;
  const auto by_size = static_cast<Index>(rule::least_searched_share * real(samples.size()));
  return std::clamp(std::max(rule::search_values_per_input * samples.dimension(), by_size),
                    rule::fewest_search_values, rule::search_slice);
}

Reml small_likelihood(const Samples& samples, const KrigingSpec& spec) {
  const Index width = samples.observations() / samples.size();
  const double size = real(std::max(search_slice_size(samples), rule::fewest_slice_sites * width));
  const auto affordable = static_cast<Index>(rule::search_slice_operations / (size * size * size));
  const Index most =
      samples.has_gradients() ? rule::most_search_slices : rule::fewest_search_slices;
  return {samples, spec, search_slice_size(samples),
          std::clamp(affordable, rule::fewest_search_slices, most)};
}

int search_budget(const Reml& likelihood) {
  return affordable(likelihood, rule::search_evaluations);
}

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

  const Index all = samples.observations();
  Index size =
      std::min(rule::polish_slice,
               all > rule::wide_site * samples.size() ? all / rule::wide_site_slices : all);
  // Cross-fitted directions need several slices.
  if (tuning.form.geometry == Geometry::rotated && directions_overfit(samples))
    size = std::min(size, all / rule::polish_slices);
  if (real(size) < rule::worthwhile_growth * real(std::max(search_slice_size(samples),
                                                           small.observations() / small.slices())))
    return tuning;

  const Reml large(samples, spec, size, rule::polish_slices, rule::search_slice);
  const int evaluations = affordable(large, rule::polish_evaluations);
  Minimum minimum = large.minimise(tuning.form, tuning.start(), evaluations, context);
  context.advance(0.7);
  const bool was_exact = !tuning.form.noisy_values || !tuning.form.noisy_gradients;
  const bool may_be_biased = samples.has_gradients() && spec.gradient_noise.size() == 0;
  const Minimum revealed =
      with_noise_revealed(large, noisy, minimum, was_exact, may_be_biased, context);
  if (revealed.cost < minimum.cost - (was_exact ? 2 * rule::evidence_for_noise : 0)) {
    tuning.form = noisy.form;
    minimum = large.minimise(noisy.form, revealed, evaluations, context);
  }
  tuning.parameters = minimum.point;
  return tuning;
}

}  // namespace locum::detail
