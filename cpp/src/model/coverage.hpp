#pragma once

// Which runs each output has, and the part of the inputs' space that those speak for.

#include <map>
#include <set>

#include "model/frame.hpp"

namespace locum::detail {

/// Columns of y that are known in just the same rows.
struct SharedRuns {
  Indices columns, rows;
};

/// In the order of their first columns. NaN marks a value that is missing.
std::vector<SharedRuns> by_known_rows(const Array& y);

/// The region of some runs, in the user's units.
class Coverage {
 public:
  Coverage(Frame frame, const Array& x, Indices columns);

  /// Of y: those that have just these runs.
  const Indices& columns() const { return columns_; }
  /// Sets the flags of the points that lie outside it.
  void flag_outside(const Array& points, std::vector<bool>& flags) const;

 private:
  Frame frame_;
  Bounds bounds_;
  DataRegion region_;
  /// By categorical input, the levels that occur.
  std::map<Index, std::set<double>> levels_;
  Indices columns_;
};

/// One for each of `by_known_rows(y)`.
std::vector<Coverage> coverages_of(const Frame& frame, const Array& x, const Array& y);

}  // namespace locum::detail
