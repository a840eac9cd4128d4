#pragma once

#include <memory>

#include "base/binary.hpp"
#include "geometry/neighbours.hpp"

namespace locum::detail {

/// A fit's error variance as a function of the distance to its sites. Unlike a process, it can
/// know all of a million sites, but it says nothing of how errors are correlated.
class DistanceVariance {
 public:
  /// A power of the distance between each knot and the next.
  struct Curve {
    Vector distances;  ///< Of the knots, positive and increasing.
    Matrix variances;  ///< Knots × outputs, positive.
    Vector noise;      ///< By output, what a new run adds.
    /// Whether the variance falls to 0 at a site, rather than staying at the first knot's.
    bool interpolates = true;

    /// Distances × outputs.
    Matrix at(const Vector& where, bool with_noise) const;
  };

  DistanceVariance(RowMatrix sites, KdTree tree, Curve curve);
  static std::shared_ptr<const DistanceVariance> read(Reader& reader, Index dimension,
                                                      Index outputs);

  /// Points × outputs.
  Matrix at(const RowMatrix& points, bool with_noise, const Context& context) const;
  Index outputs() const { return curve_.noise.size(); }
  void write(Writer& writer) const;

 private:
  RowMatrix sites_;
  KdTree tree_;
  Curve curve_;
};

/// The geometric mean of each point's distance to the nearest site and its reach to enough sites to
/// surround it, which is longer if they lie to one side. That is continuous, 0 at a site, and
/// larger where sites are sparse or the fit extrapolates. With `are_sites`, each point leaves
/// itself out. `tree` holds the `sites`.
Vector distances_to(const RowMatrix& sites, const KdTree& tree, const RowMatrix& points,
                    bool are_sites, const Context& context);

}  // namespace locum::detail
