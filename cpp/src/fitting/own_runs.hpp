#pragma once

// Outputs that are missing in some runs. Those that have the same runs make a model of their own,
// with its own validation plan, and the models are then joined.

#include <functional>

#include "locum/model.hpp"
#include "preprocessing/input_kinds.hpp"

namespace locum::detail {

/// Data with no missing value.
struct CompleteData {
  Array x, y, gradients;
  ModelOptions options;
  Excerpt excerpt;
};

using ModelMaker = std::function<Model(const CompleteData&, const Context&)>;

Model fit_on_own_runs(const Array& x, const Array& y, const Array& gradients,
                      const ModelOptions& options, const ModelMaker& maker, const Context& context);

}  // namespace locum::detail
