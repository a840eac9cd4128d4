#pragma once

// From a fitter to a model.

#include "fitting/fitted.hpp"
#include "locum/model.hpp"
#include "preprocessing/problem.hpp"

namespace locum::detail {

/// Runs the fitter on the outputs that vary; the others need no parts.
Fitted fit_varying(const Samples& samples, const Fitter& fitter, const Context& context);

/// The model, with its report. `inherited_gaps` are those in the designs of coarser levels.
Model finish(const Problem& problem, Fitted fitted, const Context& context,
             const std::vector<Component>& inherited_gaps = {});

/// `prepare`, `add_plan`, `fit_varying` with the plan's holdouts, and `finish`. Where y has NaN,
/// that is done for each set of outputs that have the same runs.
Model make_model(const Array& x, const Array& y, const Array& gradients,
                 const ModelOptions& options, const Method& method, const Fitter& fitter);

}  // namespace locum::detail
