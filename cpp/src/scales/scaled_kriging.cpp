#include "scales/scaled_kriging.hpp"

#include <algorithm>
#include <utility>

#include "fitting/estimate.hpp"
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
  std::vector<Scales> likely = is_free ? likely_scales(samples, true, context.stage(0, 0.15))
                                       : std::vector{plain_scales(samples)};
  std::vector<Scales> tried{safest_scales(likely)};
  if (tried[0].transform) {
    // Its likelihood stresses the small values, and can hide wild errors in the large.
    const auto transforms = [](const Scales& scales) { return scales.transform.has_value(); };
    likely.erase(std::remove_if(likely.begin(), likely.end(), transforms), likely.end());
    tried.push_back(safest_scales(likely));
  }
  std::vector<Fitted> fits = context.stage(0.15, 1).tasks(
      count(tried), task_bytes(samples), [&](Index t, const Context& stage) {
        return tried[t].undone(fit_kriging_with(tried[t].applied(samples), options, true, stage),
                               samples);
      });
  return std::move(error_of(samples, fits[0]) <= error_of(samples, fits.back()) ? fits[0]
                                                                                : fits.back());
}

}  // namespace locum::detail
