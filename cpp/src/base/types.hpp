#pragma once

#include <Eigen/Core>
#include <limits>
#include <numeric>
#include <vector>

#include "locum/array.hpp"
#include "locum/errors.hpp"

namespace locum::detail {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
/// One point a row, contiguous.
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Indices = std::vector<Index>;
/// All rows, or all columns. Eigen 3.4 and 5 agree only on this name for it.
inline const auto every = Eigen::indexing::all;

inline constexpr double not_known = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

template <class Container>
Index count(const Container& items) {
  return static_cast<Index>(items.size());
}

constexpr double real(Index value) { return static_cast<double>(value); }
constexpr double square(double value) { return value * value; }

/// One above the other.
inline RowMatrix stacked(const RowMatrix& top, const RowMatrix& bottom) {
  if (top.rows() == 0 || bottom.rows() == 0)
    return top.rows() == 0 && bottom.cols() > 0 ? bottom : top;
  RowMatrix all(top.rows() + bottom.rows(), top.cols());
  all.topRows(top.rows()) = top;
  all.bottomRows(bottom.rows()) = bottom;
  return all;
}

/// first, first + 1, ..., last - 1.
inline Indices sequence(Index first, Index last) {
  Indices result(last - first);
  std::iota(result.begin(), result.end(), first);
  return result;
}

/// 0, ..., n - 1 without the given ones.
inline Indices all_but(const Indices& left_out, Index n) {
  std::vector<bool> skip(n);
  for (const Index i : left_out) skip[i] = true;
  Indices rest;
  for (Index i = 0; i < n; ++i) {
    if (!skip[i]) rest.push_back(i);
  }
  return rest;
}

}  // namespace locum::detail
