#include "preprocessing/missing_values.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "preprocessing/problem.hpp"

namespace locum::detail {

bool has_missing_values(const Array& y) {
  return std::any_of(y.data(), y.data() + y.size(), [](double v) { return std::isnan(v); });
}

Array require_partial_data(const Array& x, const Array& y, const Array& gradients,
                           const Labels& labels) {
  const Index parts = labels.complex ? 2 : 1;
  // A lone output has nothing to keep of a run that lacks it.
  if (y.cols() <= parts || !has_missing_values(y)) {
    require_data(x, y, gradients, labels);
    return y;
  }
  require_data(x, Array(y.rows(), y.cols()), gradients, labels);
  require_finite(y, "y", true);
  RowMatrix whole = y.matrix();
  Indices empty;
  for (Index i = 0; i < y.rows(); ++i) {
    for (Index o = 0; o < y.cols(); o += parts) {
      auto value = whole.row(i).segment(o, parts);
      if (value.hasNaN()) value.setConstant(not_known);
    }
    if (whole.row(i).array().isNaN().all()) empty.push_back(i);
  }
  require(empty.empty(), "y must be finite in some output of each run, but has only NaN in ",
          name_rows(empty), " (counting from 0); leave out runs that gave nothing");
  return whole;
}

std::string describe_missing(const Array& y, const Labels& labels, Index first_row) {
  constexpr Index most_named = 16;
  const Index parts = labels.complex ? 2 : 1;
  std::string message;
  Index lacking = 0, most = 0;
  for (Index o = 0; o < y.cols(); o += parts) {
    Indices rows;
    for (Index i = 0; i < y.rows(); ++i) {
      if (std::isnan(y(i, o))) rows.push_back(first_row + i);
    }
    if (rows.empty()) continue;
    if (++lacking > most_named) {
      most = std::max(most, count(rows));
      continue;
    }
    const std::string& name = labels.outputs[o / parts];
    message += lacking == 1 ? text(name, " is missing in ", rows.size(), " of ", y.rows(),
                                   first_row > 0 ? " added" : "", " runs")
                            : text("; ", name, " in ", rows.size());
    message += " (" + name_rows(rows) + ")";
  }
  if (most > 0) message += text("; ", lacking - most_named, " more outputs in up to ", most);
  return message + ". Each output is fitted to the runs that have it";
}

}  // namespace locum::detail
