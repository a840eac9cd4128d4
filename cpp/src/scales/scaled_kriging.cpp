#include "scales/scaled_kriging.hpp"

#include <algorithm>

#include "kriging/fitter.hpp"
#include "scales/scales.hpp"

namespace locum::detail {

bool any_positive(const std::vector<double>& levels) {
  return std::any_of(levels.begin(), levels.end(), [](double level) { return level > 0; });
}

Fitted fit_on_best_scales(const Samples& samples, const KrigingOptions& options,
                          const Context& context) {
  const bool is_free = options.length.empty() && !options.kernel && !options.separable &&
                       !any_positive(options.noise) && !any_positive(options.gradient_noise) &&
                       options.degree == 0;
  const Scales scales = is_free
                            ? safest_scales(likely_scales(samples, true, context.stage(0, 0.15)))
                            : plain_scales(samples);
  return scales.undone(
      fit_kriging_with(scales.applied(samples), options, true, context.stage(0.15, 1)), samples);
}

}  // namespace locum::detail
