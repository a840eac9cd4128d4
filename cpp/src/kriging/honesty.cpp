#include "kriging/honesty.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "kriging/rules.hpp"

namespace locum::detail {
namespace {

/// The inputs in which sites or units differ, and the observations of those.
struct Evidence {
  Index dimension;
  double observations;

  Evidence(const Samples& samples, bool of_units)
      : dimension(samples.dimension()), observations(real(samples.observations())) {
    const Index h = of_units ? unit_holdout(samples) : -1;
    if (h >= 0) {
      const Holdout& units = samples.holdouts[h];
      const double derivatives = (observations / real(samples.size()) - 1) / real(dimension);
      dimension = units.dimension;
      observations = real(count(units.groups())) * (1 + derivatives * real(dimension));
    }
    observations = std::max(observations, 1.0);
  }
};

bool relearns_all(const Samples& samples) {
  const Evidence evidence(samples, true);
  return samples.observations() <= rule::most_relearnt_observations &&
         samples.observations() * samples.dimension() <= rule::most_relearnt_entries &&
         real(evidence.dimension + rule::choices_of_form) >
             rule::share_to_relearn * evidence.observations;
}

}  // namespace

double parameter_share(const Samples& samples, const KrigingSpec& spec, Form form, bool of_units) {
  const Evidence evidence(samples, of_units);
  const Index lengths = form.geometry == Geometry::given
                            ? 0
                            : std::max<Index>(1, form.free_geometry(evidence.dimension));
  return real(lengths + (!spec.noise && form.noisy_values ? 1 : 0)) / evidence.observations;
}

bool needs_retuning(const Samples& samples, const KrigingSpec& spec, Form form) {
  // Even where the whole fit is made again, directions must not win its choice by their optimism.
  return form.geometry != Geometry::given && (form.directions > 0 || !relearns_all(samples)) &&
         parameter_share(samples, spec, form, true) > rule::share_to_retune;
}

double calibration(const Vector& residuals, const Vector& variances, double prior_weight) {
  std::vector<double> scores;
  for (Index i = 0; i < residuals.size(); ++i) {
    const double score = square(residuals[i]) / variances[i];
    if (std::isfinite(score)) scores.push_back(score);
  }
  if (scores.empty()) return 1;
  std::sort(scores.begin(), scores.end());
  const double n = real(count(scores));
  const double mean = std::accumulate(scores.begin(), scores.end(), 0.0) / n;
  // The conformal rank: a new score falls below this one with that probability.
  const auto rank = static_cast<Index>(std::min(std::ceil(rule::coverage * (n + 1)), n)) - 1;
  const double measured =
      std::max(scores[rank] / square(rule::normal_quantile), rule::least_share_of_mean * mean);
  return (n * measured + prior_weight) / (n + prior_weight);
}

Fitted relearnt(const Samples& samples, const Fitter& fitter, const Context& context) {
  const std::vector<Indices> folds = unit_folds(
      samples, samples.size() < 2 * rule::most_folds ? samples.size() : rule::most_folds);
  if (!relearns_all(samples) || samples.size() < rule::fewest_to_relearn || folds.size() < 2) {
    return fitter(samples, context);
  }
  Fitted fitted;
  FoldErrors errors;
  const Index units = unit_holdout(samples);
  context.tasks(2, 0, [&](Index task, const Context&) {
    if (task == 0) errors = refit_folds(samples, folds, fitter, units < 0, context);
    if (task == 1) fitted = fitter(samples, context.stage(0, 0));
    return task;
  });
  if (units >= 0) {
    if (!fitted.held_out.empty()) fitted.held_out[units] = errors.residuals;
    return fitted;
  }
  fitted.residuals = errors.residuals;
  fitted.validation =
      text(count(folds) == samples.size() ? "leave-one-out"
                                          : text(folds.size(), "-fold cross-validation"),
           ", choosing and tuning again each time");
  // The folds' variances were calibrated as this fit's is, so they show what that still lacks.
  const double factor =
      std::max(1.0, calibration(errors.residuals.reshaped(), errors.variances.reshaped(),
                                rule::weight_of_likelihood));
  fitted.variances = factor * errors.variances;
  for (Component& c : fitted.components) {
    if (c.posterior) c.posterior = c.posterior->widened(factor);
  }
  return fitted;
}

}  // namespace locum::detail
