#pragma once

#include "model/state.hpp"

namespace locum::detail {

/// "lift", or "lift and 2 more", for columns of y.
std::string name_outputs(const Labels& labels, const Indices& columns);

/// One model of the outputs `names`, from a model for each of the groups of rows and columns of `x`
/// and `y`. The models must scale their inputs alike.
ModelState joined_models(const std::vector<Model>& models, const std::vector<SharedRuns>& groups,
                         const std::vector<std::string>& names, const Array& x, const Array& y);

}  // namespace locum::detail
