#pragma once

#include "model/combination.hpp"
#include "preprocessing/remarks.hpp"
#include "preprocessing/samples.hpp"

namespace locum::detail {

/// The components, conditioned on these rows too.
///
/// Kriging is linear in its data, and a new run that equals the prediction changes no weight. So
/// the mean gains the predictor of data that are 0 at the old observations, and the new runs'
/// misses at the new ones. That needs neither the old data nor a new factorisation.
std::vector<Component> conditioned(std::vector<Component> components, const Samples& rows,
                                   Remarks& remarks, const Context& context);

}  // namespace locum::detail
