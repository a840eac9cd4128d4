#pragma once

#include "base/binary.hpp"
#include "process/layout.hpp"

namespace locum::detail {

/// What is known of a process, or might be: at each site a value, and any of its derivatives.
struct Observations {
  RowMatrix x;
  Vector counts;  ///< The runs merged at each site.
  Layout layout;
  /// Observations × outputs; empty where only the places matter.
  Matrix data{};
  /// Empty, or like `data`: what the level of fidelity below predicts.
  Matrix coarse{};
  /// Empty, or for each site the variance of a run's value there, over the prior's nugget.
  Vector noise{};

  /// At each point, one value and the derivatives along these axes.
  static Observations at(const RowMatrix& x, const Indices& axes = {});
  static Observations read(Reader& reader, Index dimension, Index most);

  Index size() const { return layout.size(); }
  Observations places() const { return {x, counts, layout, {}, {}, noise}; }
  /// What multiplies the nugget of a site's value, at axis -1, or of its derivative along an axis.
  double noise_share(Index site, Index axis) const {
    return (axis < 0 && noise.size() > 0 ? noise[site] : 1) / counts[site];
  }
  /// These two keep the places only.
  Observations sites(const Indices& which) const;
  Observations followed_by(const Observations& more) const;
  void write(Writer& writer) const;
};

}  // namespace locum::detail
