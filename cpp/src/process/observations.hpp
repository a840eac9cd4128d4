#pragma once

#include "base/binary.hpp"
#include "process/layout.hpp"

namespace locum::detail {

/// What is known of a process, or might be: at each site a value, and any of its derivatives.
struct Observations {
  RowMatrix x;
  /// A site's noise variance is the prior's nugget over this: the runs merged there, or any other
  /// measure of its precision.
  Vector counts;
  Layout layout;
  /// Observations × outputs; empty where only the places matter.
  Matrix data{};
  /// Empty, or like `data`: what the level of fidelity below predicts.
  Matrix coarse{};

  /// At each point, one value and the derivatives along these axes.
  static Observations at(const RowMatrix& x, const Indices& axes = {});
  static Observations read(Reader& reader, Index dimension, Index most);

  Index size() const { return layout.size(); }
  Observations places() const { return {x, counts, layout}; }
  /// These two keep the places only.
  Observations sites(const Indices& which) const;
  Observations followed_by(const Observations& more) const;
  void write(Writer& writer) const;
};

}  // namespace locum::detail
