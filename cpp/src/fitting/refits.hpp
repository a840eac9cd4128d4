#pragma once

// Cross-validation by fitting again, for what has no closed form.

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Sites × outputs: each value less its prediction by a fit that has not seen its fold, and the
/// variance that this fit gives to that. NaN outside the folds, and where the fit breaks down.
struct FoldErrors {
  Matrix residuals, variances;
};
FoldErrors refit_folds(const Samples& samples, const std::vector<Indices>& folds,
                       const Fitter& fitter, bool with_variances, const Context& context);

/// The fit, with residuals for the samples' holdouts if it has none yet.
Fitted with_holdouts(const Samples& samples, const Fitter& fitter, const Context& context);

/// The samples' holdout of independent units; -1 if those are the sites.
Index unit_holdout(const Samples& samples);

/// Those units, in at most so many folds.
std::vector<Indices> unit_folds(const Samples& samples, Index most);

}  // namespace locum::detail
