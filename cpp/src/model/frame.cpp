#include "model/frame.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"

namespace locum::detail {
namespace {

Interval range_of(const Array& values, Index column, const char* name) {
  const auto view = values.matrix();
  const Interval range{view.col(column).minCoeff(), view.col(column).maxCoeff()};
  require(std::isfinite(range.high - range.low), name, " column ", column,
          " spans more than a double can hold; change its units");
  return range;
}

}  // namespace

bool varies(Interval range) {
  return range.high - range.low > 1e-15 * std::max(std::abs(range.low), std::abs(range.high));
}

Frame::Frame(Bounds bounds, Indices active, Vector offset, Vector scale,
             std::vector<InputKind> kinds)
    : bounds_(std::move(bounds)),
      active_(std::move(active)),
      kinds_(std::move(kinds)),
      is_plain_(std::all_of(
          kinds_.begin(), kinds_.end(),
          [](const InputKind& kind) { return kind.levels.empty() && kind.period == 0; })),
      centre_(dimension()),
      width_(dimension()),
      offset_(std::move(offset)),
      scale_(std::move(scale)) {
  kinds_.resize(bounds_.size());
  for (Index k = 0; k < dimension(); ++k) {
    const Interval range = bounds_[active_[k]];
    width_[k] = range.high - range.low;
    centre_[k] = range.low + width_[k] / 2;
  }
}

Frame Frame::of(const Array& x, const Array& y, bool complex, bool centred) {
  Bounds bounds;
  Indices active;
  for (Index k = 0; k < x.cols(); ++k) {
    bounds.push_back(range_of(x, k, "x"));
    if (varies(bounds.back())) active.push_back(k);
  }
  Vector offset = Vector::Zero(y.cols()), scale = Vector::Zero(y.cols());
  for (Index o = 0; o < y.cols(); ++o) {
    const Interval range = range_of(y, o, "y");
    if (!varies(range)) {
      offset[o] = y(0, o);
      continue;
    }
    const double width = range.high - range.low;
    const Eigen::ArrayXd unit = (y.matrix().col(o).array() - range.low) / width;
    scale[o] = width * std::sqrt((unit - unit.mean()).square().mean());
    if (centred) offset[o] = range.low + width * unit.mean();
  }
  for (Index o = 0; complex && o < y.cols(); o += 2) {
    scale[o] = scale[o + 1] = std::hypot(scale[o], scale[o + 1]);
  }
  // A constant's scale only has to keep its rounding errors small.
  for (Index o = 0; o < y.cols(); ++o) {
    const double size =
        complex ? std::hypot(offset[o], offset[o % 2 == 0 ? o + 1 : o - 1]) : std::abs(offset[o]);
    if (scale[o] == 0) scale[o] = size > 0 ? size : 1;
  }
  return {bounds, active, offset, scale};
}

Bounds Frame::bounds_with(const Array& points) const {
  Bounds wider = bounds_;
  for (Index i = 0; i < points.rows(); ++i) {
    for (Index k = 0; k < inputs(); ++k) {
      wider[k] = {std::min(wider[k].low, points(i, k)), std::max(wider[k].high, points(i, k))};
    }
  }
  return wider;
}

RowMatrix Frame::scale_points(const Array& points) const {
  RowMatrix scaled(points.rows(), dimension());
  for (Index i = 0; i < points.rows(); ++i) {
    scale_point(points.data() + i * inputs(), scaled.data() + i * dimension());
  }
  for (Index k = 0; k < dimension(); ++k) {
    const double period = kinds_[active_[k]].period / width_[k];
    if (period == 0) continue;
    // Just off the middle, so that rounding cannot split the two ends of a whole period.
    for (double& u : scaled.col(k)) u -= period * std::floor(u / period + 0.5 + 1e-9);
  }
  return scaled;
}

std::vector<Axis> Frame::axes() const {
  std::vector<Axis> all;
  for (Index k = 0; k < dimension(); ++k) {
    const InputKind& own = kinds_[active_[k]];
    all.push_back({!own.levels.empty() ? Axis::categorical
                                       : (own.period > 0 ? Axis::periodic : Axis::continuous),
                   -centre_[k] / width_[k], own.period / width_[k]});
  }
  return all;
}

Vector Frame::scale_lengths(const std::vector<double>& lengths) const {
  return Vector::NullaryExpr(dimension(), [&](Index k) {
    return lengths[lengths.size() == 1 ? 0 : active_[k]] / width_[k];
  });
}

Array Frame::user_lengths(const Vector& lengths) const {
  Eigen::RowVectorXd all = Eigen::RowVectorXd::Ones(inputs());
  all(active_) = lengths.cwiseProduct(width_);
  return all;
}

void require_lengths(const std::vector<double>& lengths, Index inputs, const char* name) {
  require(count(lengths) <= 1 || count(lengths) == inputs, name,
          " must be one number or one per input (", inputs, "), not ", lengths.size());
  for (const double length : lengths) {
    require(length > 0 && std::isfinite(length), name, " must be positive and finite, not ",
            length);
  }
}

}  // namespace locum::detail
