#include "locum/kriging.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "fitting/make_model.hpp"
#include "fitting/outputs.hpp"
#include "kriging/active_subspace.hpp"
#include "kriging/fitter.hpp"
#include "kriging/honesty.hpp"
#include "kriging/rules.hpp"
#include "scales/noise_field.hpp"
#include "scales/scaled_kriging.hpp"

namespace locum {
namespace detail {
namespace {

/// The place among the caller's outputs of the one that these samples hold.
Index output_number(const Samples& samples, const Labels& labels, Index outputs) {
  const std::vector<std::string> names = with_default_names(labels, 0, outputs).outputs;
  return std::find(names.begin(), names.end(), samples.names[0]) - names.begin();
}

Model make_kriging(const Array& x, const Array& y, const Array& gradients,
                   const KrigingOptions& options) {
  require_options(options, x, options.labels.complex ? y.cols() / 2 : y.cols(),
                  gradients.size() > 0);
  const bool is_plain =
      options.categorical.empty() && options.periodic.empty() && options.labels.levels.empty();
  require(is_plain || (options.length.empty() && !any_positive(options.gradient_noise)),
          "length and gradient_noise cannot be given with categorical or periodic inputs");
  require(options.noise.empty() || options.run_noise.size() == 0,
          "give noise or run_noise, not both");
  const Method method{"kriging", options.degree >= 0, any_positive(options.noise), true, true};
  const auto fit_one = [&](const Samples& samples, const Context& stage) {
    KrigingOptions own = options;

    if (options.noise.size() > 1)
      own.noise = {any_positive(options.noise)
                       ? options.noise[output_number(samples, options.labels, y.cols())]
                       : 0};
    const auto fit = [&](const Samples& seen, const Context& inner) {
      return fit_on_best_scales(seen, own, inner);
    };
    // Settings by axis, and a product over axes, refer to the caller's inputs.
    const bool axes_matter = !options.length.empty() || any_positive(options.gradient_noise) ||
                             options.separable.value_or(false);
    if (options.gradient_noise.size() > 1 && !axes_matter) own.gradient_noise = {0};
    const auto learn = [&](const Samples& some, const Context& inner) {
      return axes_matter ? fit(some, inner) : fit_in_active_subspace(some, fit, inner);
    };
    const auto honest = [&](const Samples& weighted, const Context& inner) {
      return options.length.empty() ? relearnt(weighted, learn, inner) : learn(weighted, inner);
    };
    return options.noise.empty() ? with_noise_field(samples, honest, stage)
                                 : honest(samples, stage);
  };
  const auto fit_all = [&](const Samples& samples, const Context& stage) {
    // A noise level belongs to an output, not to a principal component.
    if (any_positive(options.noise) || any_positive(options.gradient_noise)) {
      return fit_groups(samples, samples.each_output(), fit_one, stage);
    }
    return fit_outputs(samples, fit_one, stage);
  };
  return make_model(x, y, gradients, options, method, fit_all);
}

}  // namespace
}  // namespace detail

Kriging::Kriging(const Array& x, const Array& y, const Array& gradients,
                 const KrigingOptions& options)
    : Model(detail::make_kriging(x, y, gradients, options)) {}

}  // namespace locum
