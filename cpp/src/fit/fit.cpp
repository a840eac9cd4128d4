// The automatic fit. The likelihood shortlists kriging forms, and cross-validation chooses among
// them and RBF models. The shortlist shrinks as solves grow dearer, which bounds the time.
#include "locum/fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.hpp"
#include "base/text.hpp"
#include "fit/automatic.hpp"
#include "fit/averaging.hpp"
#include "fit/large.hpp"
#include "fit/transforms.hpp"
#include "fitting/outputs.hpp"
#include "kriging/active_subspace.hpp"
#include "kriging/solvers.hpp"
#include "preprocessing/gradient_check.hpp"
#include "preprocessing/problem.hpp"
#include "rbf/fitters.hpp"

namespace locum {
namespace detail {
namespace {

/// An RBF has no std and cannot smooth noise, so it must win by this factor.
constexpr double rbf_handicap = 1.3;
constexpr Index most_averaged = 3;
/// Observations up to which several forms and transforms are solved in full.
constexpr Index few_observations = 1000;
/// The most sites for the fit without gradients, which only has to show if they do harm.
constexpr Index most_compared_sites = 2000;

Index shortlist_size(const Samples& samples, bool thorough) {
  if (!thorough || samples.observations() > 2500) return 1;
  return samples.observations() <= few_observations ? 3 : 2;
}

using Undo = std::function<Fitted(Fitted)>;

void enter_kriging(ModelAveraging& candidates, const Samples& samples, bool thorough,
                   const std::string& suffix, const Undo& undo, const Context& context) {
  KrigingSpec spec;
  std::vector<Tuning> tunings = search_forms(samples, spec, context.stage(0, 0.4));
  const double reach = tunings[0].cost + contending_margin(samples);
  while (tunings.back().cost > reach) tunings.pop_back();
  const Index shortlisted = std::min(count(tunings), shortlist_size(samples, thorough));
  const auto enter = [&](const Tuning& tuning, const std::string& detail, const Context& stage) {
    const Tuning polished = polish(samples, spec, tuning, stage.stage(0, 0.5));
    candidates.enter(tuning.form.name() + detail + suffix,
                     undo(solve_kriging(samples, spec, polished, stage.stage(0.5, 1))));
  };
  for (Index t = 0; t < shortlisted; ++t) {
    enter(tunings[t], "", context.stage(0.4, 0.8).step(t, shortlisted));
  }
  // A linear trend takes up a slope that the values and the gradients disagree about.
  if (thorough && samples.has_gradients() && samples.size() >= 3 * samples.dimension() &&
      samples.dimension() > 4 && samples.observations() <= 12000) {
    spec.degree = 1;
    // Where only two solves are affordable, unlike forms make the better average.
    const Tuning& base = tunings[shortlisted == 1 && tunings.size() > 1 ? 1 : 0];
    enter(retune(samples, spec, base, context), ", linear trend", context.stage(0.8, 1));
  }
}

/// Every kriging candidate for the samples as they are.
void enter_krigings(ModelAveraging& candidates, const Samples& samples, bool thorough,
                    const std::string& suffix, const Context& context) {
  std::vector<Transform> transforms;
  if (thorough && samples.observations() <= few_observations)
    transforms = promising_transforms(samples);
  const Index runs = 1 + count(transforms);
  enter_kriging(
      candidates, samples, thorough, suffix, [](Fitted fitted) { return fitted; },
      context.step(0, runs));
  for (Index t = 0; t < count(transforms); ++t) {
    const auto undo = [&](Fitted fitted) {
      return transforms[t].undone(std::move(fitted), samples);
    };
    enter_kriging(candidates, transforms[t].samples, thorough, suffix + ", " + transforms[t].name,
                  undo, context.step(1 + t, runs));
  }
}

void enter_rbfs(ModelAveraging& candidates, const Samples& samples, const Context& context) {
  for (const Kernel kernel : {Kernel::thin_plate, Kernel::multiquadric}) {
    // The multiquadric's length has to be searched for.
    if (samples.size() > (kernel == Kernel::thin_plate ? 4000 : 500)) continue;
    RbfOptions options;
    options.kernel = kernel;
    try {
      Fitted fitted = fit_rbf(samples, options, context);
      if (fitted.warnings.empty())
        candidates.enter(text("rbf ", facts(kernel).name), std::move(fitted), rbf_handicap);
    } catch (const NumericalError&) {
      continue;  // A candidate that breaks down has lost.
    }
  }
}

Fitted fit_values(const Samples& samples, bool thorough, const Context& context) {
  ModelAveraging candidates;
  enter_krigings(candidates, samples, thorough, "", context.stage(0, 0.9));
  // One principal component without a std would cost all the outputs theirs.
  if (thorough) enter_rbfs(candidates, samples, context.stage(0.9, 1));
  return candidates.winner(most_averaged);
}

bool is_separable(const Fitted& fitted) {
  const auto form = fitted.hyperparameters.find("form");
  return form != fitted.hyperparameters.end() && std::get<std::string>(form->second) == "separable";
}

Fitted fit_with_gradients(const Samples& samples, bool thorough, const Context& context) {
  const GradientCheck check = check_gradients(samples, sequence(0, samples.outputs()));
  const auto fit_enhanced = [&](const Samples& seen, const Context& stage) {
    ModelAveraging candidates;
    enter_krigings(candidates, seen, thorough, ", with gradients", stage);
    return candidates.winner(most_averaged);
  };
  Fitted with = fit_in_active_subspace(samples, fit_enhanced,
                                       context.stage(0, check.disagrees() ? 0.4 : 0.8));
  if (check.disagrees() && check.factors.cwiseAbs().minCoeff() > 0) {
    Samples repaired = samples;
    for (RowMatrix& gradient : repaired.gradients)
      gradient *= check.factors.cwiseInverse().asDiagonal();
    Fitted rescaled = fit_in_active_subspace(repaired, fit_enhanced, context.stage(0.4, 0.8));
    rescaled.note(
        "the gradients were divided by the factor by which they disagree with the values");
    // Between two poor fits, the lower score is luck.
    if (rescaled.error() < 0.5 && ModelAveraging::score(rescaled) < ModelAveraging::score(with))
      with = std::move(rescaled);
  }

  // Gradients under suspicion must prove themselves; others need only do no clear harm.
  // A handful of sites cannot show that.
  const Index n = samples.size();
  if (n < 6 && !check.disagrees()) return with;
  const double margin = check.disagrees() ? 1.25 : (n < 20 ? 0.5 : 0.9);
  const Samples values = samples.without_gradients();
  const Samples some = values.rows(some_of(values.size(), most_compared_sites));
  Fitted without = fit_values(some, thorough, context.stage(0.8, 1));
  const bool keep = ModelAveraging::score(with) * margin <= ModelAveraging::score(without) + 1e-9;
  if (!keep && some.size() < values.size()) without = fit_values(values, thorough, context);

  // Past the dense size, exact gradients can lose only because fewer forms can be solved with them.
  const bool like_for_like = can_solve_products(samples) || !is_separable(without);
  const bool to_blame = choose_solver(samples) == Solver::dense ||
                        (like_for_like && with.hyperparameters.count("gradient_gain") > 0);
  const bool harmful = to_blame &&
                       ModelAveraging::score(with) > 2 * ModelAveraging::score(without) &&
                       with.error() > 0.01;
  Fitted& kept = keep ? with : without;
  if (!keep) {
    if (!check.disagrees() && without.error() < 0.5) kept.warnings = with.warnings;
    (harmful && !check.disagrees() ? kept.warnings : kept.notes)
        .push_back(text("the gradients were left out, since they ",
                        harmful ? "disagree with the values" : "do not help",
                        ": the cross-validated error is ", with.error(),
                        " standard deviations with them and ", without.error(), " without"));
  }
  for (Candidate candidate : (keep ? without : with).compared) {
    candidate.chosen = false;
    kept.compared.push_back(candidate);
  }
  return std::move(kept);
}

}  // namespace

Fitted fit_automatically(const Samples& samples, const Context& context) {
  const bool thorough = count(samples.each_output()) <= few_outputs;
  const auto by_values = [](const Samples& group, const Context& stage) {
    return fit_values(group, false, stage);
  };
  const auto choose = [&](const Samples& group, const Context& stage) {
    if (suits_sparse(group)) return fit_large(group, by_values, stage);
    return group.has_gradients() ? fit_with_gradients(group, thorough, stage)
                                 : fit_values(group, thorough, stage);
  };
  return fit_outputs(samples, choose, context);
}

}  // namespace detail

Model fit(const Array& x, const Array& y, const Array& gradients, const ModelOptions& options) {
  return detail::make_model(x, y, gradients, options, {"kriging", true, false, true},
                            detail::fit_automatically);
}

}  // namespace locum
