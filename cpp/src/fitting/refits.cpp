#include "fitting/refits.hpp"

#include <algorithm>

#include "base/random.hpp"
#include "model/uncertainty.hpp"

namespace locum::detail {
namespace {

/// A fold takes every third level, so that two stay on each side, or one unit in eight.
constexpr Index level_folds = 3, unit_folds_at_most = 8;
/// Folds are tried while their observations add up to this, and at least one of each holdout is.
constexpr Index most_refitted = 6000;

}  // namespace

FoldErrors refit_folds(const Samples& samples, const std::vector<Indices>& folds,
                       const Fitter& fitter, bool with_variances, const Context& context) {
  const Matrix unknown = Matrix::Constant(samples.size(), samples.outputs(), not_known);
  FoldErrors errors{unknown, unknown};
  context.tasks(count(folds), task_bytes(samples), [&](Index f, const Context& stage) {
    const Indices& held = folds[f];
    const Samples check = samples.rows(held), rest = samples.rows(all_but(held, samples.size()));
    if (rest.size() == 1) {
      errors.residuals(held, every) = check.y.rowwise() - rest.y.row(0);
      return true;
    }
    try {
      const Fitted fitted = fitter(rest, stage);
      const Combination surface = fitted.surface(samples.dimension());
      Matrix misses = check.y - surface.values(check.x, stage);
      if (check.coarse.size() > 0) misses -= fitted.rho * check.coarse;
      errors.residuals(held, every) = misses;
      if (with_variances && fitted.has_std())
        errors.variances(held, every) = variance_of(surface, check.x, true, stage);
      return true;
    } catch (const NumericalError&) {
      return false;
    }
  });
  return errors;
}

Fitted with_holdouts(const Samples& samples, const Fitter& fitter, const Context& context) {
  const Index holdouts = count(samples.holdouts);
  if (holdouts == 0) return fitter(samples, context);
  Fitted fitted = fitter(samples, context.stage(0, 0.6));
  if (!fitted.held_out.empty()) return fitted;
  Samples plain = samples;
  plain.holdouts.clear();
  const Index affordable = std::max<Index>(1, most_refitted / (holdouts * samples.observations()));
  fitted.held_out = context.stage(0.6, 1).tasks(
      holdouts, task_bytes(samples), [&](Index h, const Context& stage) {
        const Holdout& holdout = samples.holdouts[h];
        std::vector<Indices> folds =
            holdout.folds(holdout.kind == Holdout::levels ? level_folds : unit_folds_at_most);
        folds.resize(std::min(count(folds), affordable));
        return refit_folds(plain, folds, fitter, false, stage).residuals;
      });
  return fitted;
}

Index unit_holdout(const Samples& samples) {
  for (Index h = 0; h < count(samples.holdouts); ++h) {
    if (samples.holdouts[h].kind == Holdout::units) return h;
  }
  return -1;
}

std::vector<Indices> unit_folds(const Samples& samples, Index most) {
  const Index h = unit_holdout(samples);
  if (h >= 0) return samples.holdouts[h].folds(most);
  return Holdout{Holdout::units, shuffled(samples.size()), {}}.folds(most);
}

}  // namespace locum::detail
