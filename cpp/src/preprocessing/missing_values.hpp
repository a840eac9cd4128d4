#pragma once

// NaN in y: an output that a run did not give.

#include "base/types.hpp"
#include "locum/options.hpp"

namespace locum::detail {

bool has_missing_values(const Array& y);

/// `require_data`, but for missing values in rows that have some output. Returns y with both parts
/// of a complex value missing if either is.
Array require_partial_data(const Array& x, const Array& y, const Array& gradients,
                           const Labels& labels);

/// Says how many runs each output lacks. The labels must name every output, and the rows of `y`
/// are numbered from `first_row`.
std::string describe_missing(const Array& y, const Labels& labels, Index first_row = 0);

}  // namespace locum::detail
