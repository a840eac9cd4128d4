#pragma once

#include <cmath>

#include "preprocessing/samples.hpp"

namespace locum::detail {

/// The order of observations: site by site, the value and then each known gradient component.
struct Layout {
  Indices first{0};  ///< Each site's first observation, and the total at the end.
  Indices axis;      ///< Each observation's axis; -1 for a value.

  Layout() = default;
  /// All the outputs must know the same gradient components.
  explicit Layout(const Samples& samples) {
    for (Index i = 0; i < samples.size(); ++i) {
      axis.push_back(-1);
      for (Index k = 0; samples.has_gradients() && k < samples.dimension(); ++k) {
        if (!std::isnan(samples.gradients[0](i, k))) axis.push_back(k);
      }
      first.push_back(size());
    }
  }

  Index size() const { return count(axis); }
  Index sites() const { return count(first) - 1; }
  Index width(Index site) const { return first[site + 1] - first[site]; }
  bool has_derivatives() const { return size() > sites(); }

  /// Observations × outputs, with each gradient component multiplied by its axis's factor.
  Matrix gather(const Samples& samples, const Vector& factors) const {
    Matrix data(size(), samples.outputs());
    for (Index o = 0; o < data.cols(); ++o) {
      for (Index i = 0; i < sites(); ++i) {
        data(first[i], o) = samples.y(i, o);
        for (Index r = first[i] + 1; r < first[i + 1]; ++r) {
          data(r, o) = samples.gradients[o](i, axis[r]) * factors[axis[r]];
        }
      }
    }
    return data;
  }

  /// One column of observations as sites × (1 + dimension), with 0 where there is none.
  Matrix spread(const Vector& column, Index dimension) const {
    Matrix table = Matrix::Zero(sites(), 1 + dimension);
    for (Index i = 0; i < sites(); ++i) {
      for (Index r = first[i]; r < first[i + 1]; ++r) table(i, 1 + axis[r]) = column[r];
    }
    return table;
  }

  /// The reverse of `spread`.
  Vector collect(const Matrix& table) const {
    Vector column(size());
    for (Index i = 0; i < sites(); ++i) {
      for (Index r = first[i]; r < first[i + 1]; ++r) column[r] = table(i, 1 + axis[r]);
    }
    return column;
  }
};

}  // namespace locum::detail
