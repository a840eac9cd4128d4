#include "search/neighbourhood.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace locum::detail {
namespace {

/// The most values, and gradient components, in a local process: it then takes some milliseconds.
constexpr Index most_local_values = 160, most_local_slopes = 300;

/// Nearest first. A run beside another, as seen from the centre, adds little but rounding errors.
Indices nearest_runs(const History& history, Index centre, Index most) {
  const Vector& x = history[centre].x;
  std::vector<std::pair<double, Index>> order;
  for (Index i = 0; i < history.size(); ++i) {
    if (!history[i].failed() && i != centre)
      order.emplace_back(history.distance(x, history[i].x), i);
  }
  std::sort(order.begin(), order.end());
  Indices near{centre};
  for (const auto& entry : order) {
    if (count(near) == most) break;
    const auto beside = [&](Index j) {
      return history.distance(history[entry.second].x, history[j].x) <= 0.02 * entry.first;
    };
    if (std::none_of(near.rbegin(), near.rend(), beside)) near.push_back(entry.second);
  }
  return near;
}

/// Without the runs that are far steeper from the first than most are, as a failure's code is.
Indices without_cliffs(const History& history, const Indices& near) {
  constexpr double cliff = 1e5;
  const Trial& centre = history[near[0]];
  const Index others = count(near) - 1;
  if (others < 2) return near;
  Matrix rises(others, centre.y.size());
  for (Index j = 0; j < others; ++j) {
    const Trial& other = history[near[j + 1]];
    rises.row(j) = (other.y - centre.y).cwiseAbs() / square(history.distance(other.x, centre.x));
  }
  Eigen::RowVectorXd most(rises.cols());
  for (Index c = 0; c < rises.cols(); ++c) {
    // An output that most runs leave unchanged has only its size to be compared with.
    most[c] = cliff * std::max(lower_median(rises.col(c)), std::abs(centre.y[c]));
    if (most[c] == 0) most[c] = infinity;
  }
  Indices kept{near[0]};
  for (Index j = 0; j < others; ++j) {
    if ((rises.row(j).array() <= most.array()).all()) kept.push_back(near[j + 1]);
  }
  return kept;
}

}  // namespace

Neighbourhood::Neighbourhood(const History& runs, Index centre_trial)
    : history(runs), centre(runs[centre_trial]) {
  // Enough values to fix a quadratic and check it, or enough gradients.
  const Index d = centre.x.size(), quadratic = (d + 1) * (d + 2) / 2;
  Index sites = std::min(quadratic + quadratic / 5 + 5, most_local_values);
  if (history.has_slopes()) {
    with_slopes = std::clamp<Index>(most_local_slopes / (d + 1), 3, d + 6);
    const bool partial = centre.slopes.size() == 0 || centre.slopes.hasNaN();
    sites = with_slopes + (partial ? sites : d / 2);
    remembered = nearest_runs(history, centre_trial, 3 * d);
    std::sort(remembered.begin(), remembered.end());
  }
  near = without_cliffs(history, nearest_runs(history, centre_trial, sites));

  // Runs far beyond those that suffice would drown the last digits in their rounding errors.
  const auto gap = [&](Index i) { return history.distance(centre.x, history[i].x); };
  const Index enough = history.has_slopes() ? 3 : 2 * d + 1;
  while (count(near) > enough + 1 && gap(near.back()) > 100 * gap(near[enough])) near.pop_back();
  if (count(near) > 1) reach = gap(near.back());
}

}  // namespace locum::detail
