#include "model/coverage.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace locum::detail {
namespace {

DataRegion region_of(const Frame& frame, const Array& x) {
  const RowMatrix scaled = frame.scale_points(x);
  return {equal_in(scaled, sequence(0, frame.dimension())).centres(scaled), frame.axes()};
}

}  // namespace

std::vector<SharedRuns> by_known_rows(const Array& y) {
  std::vector<SharedRuns> groups;
  std::map<Indices, Index> places;
  for (Index o = 0; o < y.cols(); ++o) {
    Indices rows;
    for (Index i = 0; i < y.rows(); ++i) {
      if (!std::isnan(y(i, o))) rows.push_back(i);
    }
    const auto [place, fresh] = places.try_emplace(rows, count(groups));
    if (fresh) groups.push_back({{}, std::move(rows)});
    groups[place->second].columns.push_back(o);
  }
  return groups;
}

Coverage::Coverage(Frame frame, const Array& x, Indices columns)
    : frame_(std::move(frame)),
      bounds_(frame_.bounds_with(x)),
      region_(region_of(frame_, x)),
      columns_(std::move(columns)) {
  for (Index k = 0; k < x.cols(); ++k) {
    if (frame_.kinds()[k].levels.empty()) continue;
    for (Index i = 0; i < x.rows(); ++i) levels_[k].insert(x(i, k));
  }
}

void Coverage::flag_outside(const Array& points, std::vector<bool>& flags) const {
  const RowMatrix scaled = frame_.scale_points(points);
  const Indices constant = all_but(frame_.active(), frame_.inputs());
  for (Index i = 0; i < points.rows(); ++i) {
    const auto departs = [&](Index k) {
      return varies(
          {std::min(bounds_[k].low, points(i, k)), std::max(bounds_[k].high, points(i, k))});
    };
    const auto is_unseen = [&](const auto& seen) {
      return seen.second.count(points(i, seen.first)) == 0;
    };
    flags[i] = flags[i] || std::any_of(constant.begin(), constant.end(), departs) ||
               std::any_of(levels_.begin(), levels_.end(), is_unseen) ||
               !region_.contains(scaled.data() + i * scaled.cols());
  }
}

std::vector<Coverage> coverages_of(const Frame& frame, const Array& x, const Array& y) {
  std::vector<Coverage> all;
  for (const SharedRuns& runs : by_known_rows(y)) {
    if (count(runs.rows) == x.rows()) {
      all.emplace_back(frame, x, runs.columns);
      continue;
    }
    // Margins go by the range, so these runs need their own.
    const Array own = x.matrix()(runs.rows, every);
    const Frame plain = Frame::of(own, {}, false, false);
    all.emplace_back(Frame(plain.bounds(), plain.active(), {}, {}, frame.kinds()), own,
                     runs.columns);
  }
  return all;
}

}  // namespace locum::detail
