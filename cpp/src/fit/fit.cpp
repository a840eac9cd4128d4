// The automatic fit: whether the data are large, and whether their gradients help.
#include "locum/fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.hpp"
#include "base/text.hpp"
#include "fit/averaging.hpp"
#include "fit/candidates.hpp"
#include "fit/large.hpp"
#include "fitting/estimate.hpp"
#include "fitting/make_model.hpp"
#include "fitting/outputs.hpp"
#include "geometry/neighbours.hpp"
#include "kriging/active_subspace.hpp"
#include "kriging/honesty.hpp"
#include "kriging/rules.hpp"
#include "kriging/solvers.hpp"
#include "preprocessing/gradient_check.hpp"
#include "scales/noise_field.hpp"

namespace locum {
namespace detail {
namespace {

/// That of the leading component; null for a model that is not kriging.
const Prior* leading_prior(const Fitted& fitted) {
  return fitted.has_std() ? &fitted.components[0].posterior->prior() : nullptr;
}

/// With the gradients as they are, or divided by the factor by which they disagree.
Fitted fit_enhanced(const Samples& samples, const GradientCheck& check, bool thorough,
                    const Context& context) {
  const auto fitter = [&](const Samples& seen, const Context& stage) {
    return fit_candidates(seen, thorough, stage);
  };
  const bool repairable = check.disagrees() && check.factors.cwiseAbs().minCoeff() > 0;
  std::vector<Fitted> fits = context.tasks(
      repairable ? 2 : 1, task_bytes(samples), [&](Index repair, const Context& stage) {
        if (repair == 0) return fit_in_active_subspace(samples, fitter, stage);
        Samples repaired = samples;
        const Vector factors = check.factors.cwiseInverse();
        for (RowMatrix& gradient : repaired.gradients) gradient *= factors.asDiagonal();
        Fitted fitted = fit_in_active_subspace(repaired, fitter, stage);
        for (Component& component : fitted.components) component.gradient_factors = factors;
        fitted.note(
            "the gradients were divided by the factor by which they disagree with the values");
        return fitted;
      });
  const bool repaired = fits.back().error() < rule::poor_error &&
                        score_of(samples, fits.back()) < score_of(samples, fits.front());
  return std::move(repaired ? fits.back() : fits.front());
}

/// Past the dense size, exact gradients can lose only because fewer forms can be solved with them.
bool gradients_do_harm(const Samples& samples, const Fitted& with, const Fitted& without) {
  const Prior *enhanced = leading_prior(with), *plain = leading_prior(without);
  const bool like_for_like =
      can_solve_products(samples) || plain == nullptr || !plain->basis.separable;
  const bool to_blame = choose_solver(samples) == Solver::dense ||
                        (like_for_like && enhanced != nullptr && !enhanced->trusts_gradients());
  return to_blame && score_of(samples, with) > rule::harmful_ratio * score_of(samples, without) &&
         error_of(samples, with) > rule::error_that_matters;
}

/// A model of the values alone is judged on the gradients too, which it has not seen.
double error_shown_by_gradients(const Samples& samples, const Fitted& fitted,
                                const Context& context) {
  const Samples some = samples.rows(some_of(samples.size(), rule::search_slice));
  if (!some.has_gradients() || !fitted.has_std()) return 0;
  const Index d = some.dimension(), k = some.outputs();
  const RowMatrix jets = fitted.surface(d).jets(some.x, 1, context);
  const double gap = known_rms(nearest_distances(some.x, context));
  double squares = 0;
  for (Index o = 0; o < k; ++o)
    squares += square(known_rms(some.gradients[o] - jets(every, Eigen::seqN(k + o, d, k))));
  return rule::miss_per_slope * std::min(gap, 1.0) * std::sqrt(squares / real(k));
}

Fitted fit_with_gradients(const Samples& samples, bool thorough, const Context& context) {
  const GradientCheck check = check_gradients(samples, sequence(0, samples.outputs()));
  const Index n = samples.size();
  const Samples values = samples.without_gradients();
  const Samples some = values.rows(some_of(n, rule::most_compared_sites));
  std::vector<Fitted> fits =
      context.tasks(2, task_bytes(samples), [&](Index plain, const Context&) {
        return plain == 0 ? fit_enhanced(samples, check, thorough, context.stage(0, 0.9))
                          : fit_candidates(some, false, context.stage(0, 0.2));
      });
  Fitted &with = fits[0], &without = fits[1];
  const bool is_suspect = check.disagrees() || with.doubts_gradients;
  if (thorough && (is_suspect || score_of(some, without) <
                                     rule::reach_of_thorough_fit * score_of(samples, with))) {
    without = fit_candidates(some, true, context.stage(0.9, 1));
  }
  const double margin =
      is_suspect ? rule::margin_if_suspect
                 : rule::margin_if_trusted / (1 + square(rule::sites_to_show_harm / real(n)));
  const Prior* enhanced = leading_prior(with);
  const bool are_sound = !check.disagrees() && enhanced != nullptr && enhanced->trusts_gradients();
  const double score_without = std::hypot(
      score_of(some, without), are_sound ? error_shown_by_gradients(samples, without, context) : 0);
  // Between two levels, only the gradients show anything.
  const bool keep = (samples.has_two_levels() && !is_suspect) ||
                    score_of(samples, with) * margin <= score_without + 1e-9;
  if (!keep && some.size() < n) without = fit_candidates(values, thorough, context);

  Fitted& kept = keep ? with : without;
  if (!keep) {
    const bool harmful = gradients_do_harm(samples, with, without);
    kept.dropped_gradients = true;
    for (Component& component : kept.components) component.role = Role::fits_values;
    if (!check.disagrees() && without.error() < rule::poor_error) kept.warnings = with.warnings;
    (harmful && !check.disagrees() ? kept.warnings : kept.notes)
        .push_back(text("the gradients were left out, since they ",
                        harmful ? "disagree with the values" : "do not help",
                        ": the cross-validated error is ", error_of(samples, with),
                        " standard deviations with them and ", error_of(samples, without),
                        " without"));
  }
  for (Candidate candidate : (keep ? without : with).compared) {
    candidate.chosen = false;
    kept.compared.push_back(candidate);
  }
  return std::move(kept);
}

Fitted choose_model(const Samples& group, bool thorough, const Context& context) {
  const auto likeliest = [](const Samples& some, const Context& stage) {
    return fit_candidates(some, false, stage);
  };
  if (suits_sparse(group)) return fit_large(group, likeliest, context);
  const auto learn = [&](const Samples& some, const Context& stage) {
    return some.has_gradients() ? fit_with_gradients(some, thorough, stage)
                                : fit_candidates(some, thorough, stage);
  };
  const auto honest = [&](const Samples& weighted, const Context& stage) {
    return relearnt(weighted, learn, stage);
  };
  return with_noise_field(group, honest, context);
}

Fitted fit_automatically(const Samples& samples, const Context& context) {
  const bool are_many = count(samples.each_output()) > few_outputs;
  const auto quick = [](const Samples& group, const Context& stage) {
    return choose_model(group, false, stage);
  };
  const auto thorough = [&](const Samples& group, const Context& stage) {
    Fitted fitted = choose_model(group, true, stage);
    // Among many outputs some RBF is likely to win, which would cost them all their std.
    if (are_many && !fitted.has_std()) return quick(group, stage.stage(1, 1));
    return fitted;
  };
  return fit_outputs(samples, thorough, context, quick);
}

}  // namespace
}  // namespace detail

Model fit(const Array& x, const Array& y, const Array& gradients, const ModelOptions& options) {
  return detail::make_model(x, y, gradients, options, {"kriging", true, false, true, true},
                            detail::fit_automatically);
}

}  // namespace locum
