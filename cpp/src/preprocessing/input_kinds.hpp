#pragma once

// The options that say what the columns and the runs are: categories, periods and noise.

#include "preprocessing/problem.hpp"

namespace locum::detail {

/// Says that data are only these rows of the user's. They are scaled as all the rows are.
struct Excerpt {
  const Array& all_x;
  const Indices& rows;
};

/// Refuses those options, for a method that does not take them.
void require_plain(const ModelOptions& options, const Method& method);

/// `prepare`, with those options.
Problem prepare_with_kinds(const Array& x, const Array& y, const Array& gradients,
                           const ModelOptions& options, Method method, const Context& context,
                           const Excerpt* excerpt = nullptr);

}  // namespace locum::detail
