#pragma once

#include "base/types.hpp"

namespace locum::detail {

/// The order of observations: site by site, the value and then each known gradient component.
struct Layout {
  Indices first{0};  ///< Each site's first observation, and the total at the end.
  Indices axis;      ///< Each observation's axis; -1 for a value.

  /// Adds a site with a value, and derivatives along these axes.
  void add_site(const Indices& axes = {}) {
    axis.push_back(-1);
    axis.insert(axis.end(), axes.begin(), axes.end());
    first.push_back(size());
  }

  Index size() const { return count(axis); }
  Index sites() const { return count(first) - 1; }
  Index width(Index site) const { return first[site + 1] - first[site]; }
  bool has_derivatives() const { return size() > sites(); }
  Indices axes(Index site) const {
    return {axis.begin() + first[site] + 1, axis.begin() + first[site + 1]};
  }
  /// The observations at these sites.
  Indices at(const Indices& which) const {
    Indices rows;
    for (const Index i : which) {
      for (Index r = first[i]; r < first[i + 1]; ++r) rows.push_back(r);
    }
    return rows;
  }

  /// Observations × outputs, with each derivative multiplied by its axis's factor.
  Matrix scaled(Matrix data, const Vector& factors) const {
    for (Index r = 0; r < size(); ++r) {
      if (axis[r] >= 0) data.row(r) *= factors[axis[r]];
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
