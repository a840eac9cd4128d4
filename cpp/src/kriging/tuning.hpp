#pragma once

#include "kriging/reml.hpp"

namespace locum::detail {

/// A form of kriging with its parameters.
struct Tuning {
  Form form;
  Vector parameters;
  /// The negative log posterior, with a charge for each free length. Comparable only within the
  /// result of one `search_forms`.
  double cost = infinity;
  /// Of the cost per observation, as far as it is known.
  Matrix hessian{};

  static Tuning of(Form form, const Minimum& found) {
    return {form, found.point, found.cost, found.hessian};
  }
  Minimum start() const { return {parameters, cost, hessian}; }

  Prior prior(const KrigingSpec& spec, const Samples& samples) const;
};

/// A form that costs this much more than the likeliest would not win, whatever its luck in
/// cross-validation.
double contending_margin(const Samples& samples);

/// The observations in a slice of the next likelihood.
Index search_slice_size(const Samples& samples);
/// The likelihood on which forms are compared, and the evaluations of it that each may take.
Reml small_likelihood(const Samples& samples, const KrigingSpec& spec);
int search_budget(const Reml& likelihood);

/// Tunes the forms that the spec allows, on small slices of the data; the likeliest comes first.
std::vector<Tuning> search_forms(const Samples& samples, const KrigingSpec& spec,
                                 const Context& context);

/// The cost of the first of those forms alone.
double quick_cost(const Samples& samples, const KrigingSpec& spec, const Context& context);

/// The same form, tuned again as in the search, for other samples or another spec.
Tuning retune(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
              const Context& context);

/// Refines a tuning on as much of the data at once as is affordable, and removes any noise for
/// which there is no real evidence.
Tuning polish(const Samples& samples, const KrigingSpec& spec, Tuning tuning,
              const Context& context);

}  // namespace locum::detail
