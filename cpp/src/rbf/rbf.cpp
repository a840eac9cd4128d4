#include "locum/rbf.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "expansion/expansion.hpp"
#include "fitting/make_model.hpp"
#include "rbf/dense_rbf.hpp"
#include "rbf/fitters.hpp"
#include "rbf/multilevel.hpp"
#include "rbf/sparse_rbf.hpp"

namespace locum {
namespace detail {
namespace {

/// A search for the length costs some 25 factorisations of this size at most.
constexpr Index most_searched = 2500;

int degree_of(const RbfOptions& options) {
  return options.degree.value_or(std::max(facts(options.kernel).order - 1, 0));
}

/// Whether every support is at least half as wide as the data.
bool bridges_gaps(const Fitted& fitted) {
  return std::all_of(fitted.components.begin(), fitted.components.end(), [](const Component& c) {
    return dynamic_cast<const Expansion&>(*c.part).basis().metric.stored().maxCoeff() <= 2;
  });
}

/// A compact kernel with no length. One wide support is best where it can be afforded, but on rough
/// or clustered data the search may settle on spikes about the mean.
Fitted fit_compact(const Samples& samples, const RbfOptions& options, const LengthFitter& dense,
                   const Context& context) {
  // In few dimensions, levels soon match a search in a hundredth of its time.
  constexpr Index most_compact_searched = 1000;
  if (samples.size() <= (samples.dimension() <= 3 ? 1 : 6) * most_compact_searched) {
    Fitted fitted = fit_best_length(samples, dense, most_compact_searched, context);
    if (bridges_gaps(fitted)) return fitted;
  }
  if (samples.size() < fewest_multilevel_sites) {
    const Index d = samples.dimension();
    return fit_at_length(samples, Vector::Constant(d, std::sqrt(real(d))), dense, context);
  }
  return fit_multilevel(
      samples, {options.kernel, degree_of(options), options.smoothing > 0, options.smoothing},
      context);
}

Model make_rbf(const Array& x, const Array& y, const RbfOptions& options) {
  require_lengths(options.length, x.cols());
  require_degree(degree_of(options), -1, x.cols(), x.rows());
  require(options.smoothing >= 0 && std::isfinite(options.smoothing),
          "smoothing must be finite and not negative, not ", options.smoothing);
  const Method method{"rbf", degree_of(options) >= 0, options.smoothing > 0};
  return make_model(x, y, {}, options, method, [&](const Samples& samples, const Context& context) {
    return fit_rbf(samples, options, context);
  });
}

}  // namespace

Fitted fit_rbf(const Samples& samples, const RbfOptions& options, const Context& context) {
  const simd::KernelFacts& kernel = facts(options.kernel);
  const int degree = degree_of(options);
  const Index d = samples.dimension();
  const auto solve = [&](const Samples& some, const Vector& lengths, const Context& stage) {
    const auto solver =
        kernel.compact && !options.length.empty() ? solve_compact_rbf : solve_dense_rbf;
    return solver(some, {options.kernel, Metric::per_axis(lengths)}, degree, options.smoothing,
                  stage);
  };
  Fitted fitted;
  if (!options.length.empty()) {
    fitted = fit_at_length(samples, samples.frame->scale_lengths(options.length), solve, context);
  } else if (kernel.compact) {
    fitted = fit_compact(samples, options, solve, context);
  } else if (kernel.scale_free && (degree + 1 >= kernel.order || options.smoothing > 0)) {
    fitted = fit_at_length(samples, Vector::Ones(d), solve, context);
  } else {
    fitted = fit_best_length(samples, solve, most_searched, context);
  }
  fitted.hyperparameters["kernel"] = kernel.name;
  fitted.set("degree", degree);
  fitted.set("smoothing", options.smoothing);
  if (d > kernel.highest_dimension) {
    fitted.warnings.push_back(text("the ", kernel.name, " kernel is positive definite only up to ",
                                   kernel.highest_dimension, " dimensions, not ", d,
                                   "; a Wendland kernel is safe in any"));
  }
  return fitted;
}

}  // namespace detail

Rbf::Rbf(const Array& x, const Array& y, const RbfOptions& options)
    : Model(detail::make_rbf(x, y, options)) {}

}  // namespace locum
