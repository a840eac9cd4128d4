#pragma once

// What precedes every fit: the data are validated, scaled and merged.

#include "base/context.hpp"
#include "preprocessing/remarks.hpp"
#include "preprocessing/samples.hpp"
#include "validation/plan.hpp"

namespace locum::detail {

/// What preprocessing and the report must know of a method.
struct Method {
  const char* name;
  /// It has a constant term, so outputs can be centred.
  bool centred = true;
  /// The user asked for smoothing, so repeats that disagree are no surprise.
  bool expects_noise = false;
  bool has_std = false;
  /// It takes categories, periods and the noise of each run.
  bool is_general = false;
};

/// The user's data, and the clean samples made from them. It refers to `x` and `y`.
struct Problem {
  const Array& x;
  const Array& y;
  Method method;
  Labels labels;
  Samples samples;
  Indices site_of_row;
  /// Per scaled output, the variance that replicates show in a run.
  Vector replicate_variance;
  Remarks remarks;
  Plan plan{};
  /// If these are only some of the user's rows, the number of each; else empty.
  Indices row_numbers{};

  /// As `name_rows`, by the user's numbers.
  std::string named(Indices rows) const;
};

/// Refuses data that no model can take. `gradients` may be empty.
void require_data(const Array& x, const Array& y, const Array& gradients, const Labels& labels);

/// With x0, x1, ... and y, or y0, y1, ... for names that are missing. `columns` are those of y.
Labels with_default_names(Labels labels, Index inputs, Index columns);

/// The rows in the frame's units, with none merged. The labels must name every column.
Samples scaled_rows(const Array& x, const Array& y, const Array& gradients, const Labels& labels,
                    const std::shared_ptr<const Frame>& frame);

/// Without a `frame`, the data's own is used.
Problem prepare(const Array& x, const Array& y, const Array& gradients, const Labels& labels,
                const Method& method, const Context& context,
                std::shared_ptr<const Frame> frame = nullptr, const Indices& row_numbers = {});

/// Makes the problem's validation plan. `groups` is empty, or has a label for each row.
void add_plan(Problem& problem, const Indices& groups, const Context& context);

}  // namespace locum::detail
