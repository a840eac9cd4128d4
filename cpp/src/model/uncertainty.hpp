#pragma once

// The errors of a sum of components, which are taken as independent unless one feeds the next. Each
// must have a posterior, or for `variance_of` a variance by distance. With `noise`, they are those
// of a new run about the prediction; without, those of the truth.

#include "base/random.hpp"
#include "model/combination.hpp"

namespace locum::detail {

/// Points × outputs, never negative.
Matrix variance_of(const Combination& surface, const RowMatrix& points, bool noise,
                   const Context& context);

/// Points × points for each output.
std::vector<Matrix> covariance_of(const Combination& surface, const RowMatrix& points, bool noise,
                                  const Context& context);

/// Draws × points · outputs, with outputs fastest: normal errors with that covariance.
RowMatrix draw_errors(const Combination& surface, const RowMatrix& points, bool noise, Index draws,
                      Random& random, const Context& context);

/// Points × outputs · inputs, with inputs fastest.
RowMatrix gradient_variance_of(const Combination& surface, const RowMatrix& points,
                               const Context& context);

}  // namespace locum::detail
