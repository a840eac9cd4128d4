#pragma once

#include "base/binary.hpp"

namespace locum::detail {

/// A coordinate in which a kernel works: a function of one scaled input u.
struct Feature {
  /// The numbers are stored in model files.
  enum Kind : int {
    /// ln(1 + (eᵗ - 1)(u + ½)) / t - ½, which keeps both ends and makes the slope at the first eᵗ
    /// times that at the last. It is u at t = 0, and the logarithm of an input whose ends have that
    /// ratio. Half-way from the data to its singularity, it goes on as a bounded tanh.
    warp = 0,
    cosine = 1,  ///< ½ cos(t u)
    sine = 2,    ///< ½ sin(t u)
    table = 3,   ///< The value of the nearest level of a category.
  };
  Kind kind = warp;
  Index axis = 0;
  double t = 0;
  /// For a table: the scaled levels, increasing, and the value at each.
  Vector levels{}, values{};

  struct Terms {
    double value, slope, curvature;
  };
  Terms at(double u) const;
  Index level_of(double u) const;
};

/// From a model's scaled inputs to a part's. With no features it is the identity.
struct InputMap {
  std::vector<Feature> features;

  static InputMap read(Reader& reader, Index dimension);
  void write(Writer& writer) const;

  Index size() const { return count(features); }
  RowMatrix apply(const RowMatrix& points) const;
  /// Features × inputs, at one point.
  Matrix jacobian(const double* point, Index dimension) const;
  /// Gradients by the features, from those by the inputs: the shortest that the chain rule allows,
  /// and NaN where it says nothing.
  RowMatrix gradients(const RowMatrix& points, const RowMatrix& by_inputs) const;
};

}  // namespace locum::detail
