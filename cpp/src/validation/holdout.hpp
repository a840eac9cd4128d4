#pragma once

#include "base/types.hpp"

namespace locum::detail {

/// A way to leave sites out in groups, as a fitter needs it.
struct Holdout {
  enum Kind : int {
    levels,  ///< Of one input. They add to the error that single sites show.
    units,   ///< Geometries, clusters or the user's groups: what is independent in the data.
  };
  Kind kind;
  /// Each site's group; -1 for one that is never left out.
  Indices group;
  /// Each site's part in the mean squared residual.
  Vector weight;
  /// The error at new points, over that of the groups left out.
  double carry = 1;
  /// The inputs in which groups differ.
  Index dimension = 1;

  Holdout at(const Indices& sites) const;
  /// The sites of each group that has any.
  std::vector<Indices> groups() const;
  /// Those groups in at most so many folds, each of which takes every so many'th one.
  std::vector<Indices> folds(Index most) const;
  /// Of each column of sites × outputs, over the sites that have a residual; NaN if none has.
  Eigen::ArrayXd mean_squares(const Matrix& residuals) const;
};

}  // namespace locum::detail
