#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <vector>

namespace locum {

using Index = std::ptrdiff_t;

/// A row-major matrix that converts to and from Eigen's.
///
/// Eigen's allocator depends on compiler flags, so its matrices cannot safely pass between code
/// built with different ones. They are converted here, in the caller's own code.
class Array {
 public:
  Array() = default;
  Array(Index rows, Index cols)
      : rows_(rows), cols_(cols), values_(static_cast<std::size_t>(rows * cols)) {}

  /// Copies any Eigen matrix or expression; a vector becomes one column.
  template <class Derived>
  Array(const Eigen::DenseBase<Derived>& source) : Array(source.rows(), source.cols()) {
    Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>(
        data(), rows_, cols_) = source.derived().matrix().template cast<double>();
  }

  /// A view for use in Eigen expressions, valid as long as this array.
  template <class Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>
  Eigen::Map<const Rows> matrix() const {
    return {data(), rows_, cols_};
  }

  template <int Layout>
  operator Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Layout>() const {
    return matrix();
  }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index size() const { return rows_ * cols_; }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  double& operator()(Index row, Index col) { return data()[row * cols_ + col]; }
  double operator()(Index row, Index col) const { return data()[row * cols_ + col]; }

 private:
  Index rows_ = 0;
  Index cols_ = 0;
  std::vector<double> values_;
};

/// The range of one input.
struct Interval {
  double low = 0;
  double high = 0;
};

/// One interval per axis.
using Bounds = std::vector<Interval>;

}  // namespace locum
