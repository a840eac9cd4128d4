#include "search/chart.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace locum::detail {

Chart::Chart(const Region& region, Vector centre, double reach, bool logarithmic)
    : region_(&region),
      centre_(std::move(centre)),
      reach_(reach),
      origins_(Vector::Constant(centre_.size(), -infinity)) {
  for (Index k = 0; logarithmic && k < centre_.size(); ++k) {
    const auto [low, high] = region.bounds()[k];
    if (low > 0) origins_[k] = -0.5 - low / (high - low);
  }
}

RowMatrix Chart::at(const RowMatrix& points) const {
  RowMatrix out = region_->unordered(points);
  out.rowwise() -= region_->unordered(centre_.transpose()).row(0);
  for (Index k = 0; k < centre_.size(); ++k) {
    const double size = centre_[k] - origins_[k];
    // A run that was told may lie outside the bounds.
    if (std::isfinite(size)) out.col(k) = size * (out.col(k).array() / size).max(1e-12 - 1).log1p();
  }
  return out / reach_;
}

Vector Chart::stretch(const Vector& point) const {
  Vector slopes = Vector::Constant(point.size(), 1 / reach_);
  for (Index k = 0; k < point.size(); ++k) {
    if (region_->level_count(k) > 0) slopes[k] = 0;
    if (std::isfinite(origins_[k])) {
      slopes[k] /= std::max((point[k] - origins_[k]) / (centre_[k] - origins_[k]), 1e-12);
    }
  }
  return slopes;
}

}  // namespace locum::detail
