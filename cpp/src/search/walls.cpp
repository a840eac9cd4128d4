#include "search/walls.hpp"

#include <algorithm>
#include <cmath>

#include "optimise/nearest_point.hpp"

namespace locum::detail {
namespace {

/// The share of a move that is allowed, given that its start is and its end is not.
double allowed_share(const Region& region, const Vector& from, const Vector& move) {
  double low = 0, high = 1;
  for (int halving = 0; halving < 40; ++halving) {
    const double middle = (low + high) / 2;
    (allows(region, from + middle * move) ? low : high) = middle;
  }
  return low;
}

}  // namespace

bool allows(const Region& region, const Vector& point) {
  return region.feasible(point.transpose()).rows() > 0;
}

Vector point_inside(const Region& region, const Vector& point, double radius, Random& random) {
  const Index d = point.size();
  for (int shrinking = 0; shrinking < 6; ++shrinking, radius /= 4) {
    RowMatrix around = point.transpose().replicate(16 + 4 * d, 1);
    for (Index k = 0; k < d; ++k) {
      for (Index i = 0; i < around.rows() && region.spacing(k) == 0; ++i) {
        const double move = radius * random.normal() / std::sqrt(real(d));
        around(i, k) = std::clamp(point[k] + move, -0.5, 0.5);
      }
    }
    const RowMatrix allowed = region.feasible(around);
    if (allowed.rows() == 0) continue;
    const Vector middle = allowed.colwise().mean();
    return allows(region, middle) ? middle : Vector(allowed.row(0));
  }
  return point;
}

Crossing crossing(const Region& region, const Vector& inside, const Vector& outside) {
  // A plane with normal · move = 1 stops the same move, shifted by e, sooner by normal · e.
  const Vector move = outside - inside;
  const double share = allowed_share(region, inside, move);
  const Vector edge = inside + share * move;
  constexpr double span = 1e-3;
  Vector normal = Vector::Zero(move.size());
  for (Index k = 0; k < move.size(); ++k) {
    if (region.spacing(k) > 0) continue;
    const double shift = std::copysign(1e-2 * span * move.norm(), -edge[k]);
    const Vector from = edge - span * move + shift * Vector::Unit(move.size(), k);
    normal[k] = span * (1 - 2 * allowed_share(region, from, 2 * span * move)) / shift;
  }
  if (!(normal.dot(move) > 0)) normal = move;
  normal.normalize();
  return {edge, {normal, normal.dot(edge)}};
}

std::optional<Wall> wall_of_failures(const History& history, const Descent& descent) {
  constexpr Index lately = 4;
  const Indices& members = descent.members;
  if (std::none_of(members.end() - std::min(lately, count(members)), members.end(),
                   [&](Index i) { return history[i].failed(); })) {
    return std::nullopt;
  }
  const Vector& centre = history[descent.centre()].x;
  const Index d = centre.size();
  Indices near;
  for (Index i = 0; i < history.size(); ++i) {
    if (history.same_choices(history[i].x, centre)) near.push_back(i);
  }
  const auto gap = [&](Index i) { return (history[i].x - centre).norm(); };
  std::stable_sort(near.begin(), near.end(), [&](Index a, Index b) { return gap(a) < gap(b); });

  // The widest margin: the least (w, b) with w · x + b ≥ 1 at failures and ≤ -1 elsewhere. A curved
  // edge is flat only nearby, so the furthest runs are left out until there is one.
  for (Index n = std::min(count(near), 10 * (d + 1)); n > 2; n = 2 * n / 3) {
    const double reach = gap(near[n - 1]) + 1e-300;
    Matrix sides(d + 1, n);
    Index failures = 0;
    for (Index j = 0; j < n; ++j) {
      sides.col(j) << (history[near[j]].x - centre) / reach, 1;
      if (!history[near[j]].failed()) continue;
      sides.col(j) *= -1;
      ++failures;
    }
    if (failures < 2) break;
    const auto plane = nearest_point(sides, Vector::Constant(n, -1));
    if (!plane) continue;
    const double size = plane->point.head(d).norm();
    const Vector normal = plane->point.head(d) / size;
    // A little nearer the successes than half-way, since a failure teaches the models nothing.
    return Wall{normal, normal.dot(centre) - reach * (plane->point[d] + 0.3) / size};
  }
  return std::nullopt;
}

}  // namespace locum::detail
