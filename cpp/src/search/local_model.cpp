#include "search/local_model.hpp"

#include <algorithm>
#include <utility>

namespace locum::detail {
namespace {

/// Beyond so many, outputs share a prior.
constexpr Index most_surfaces = 12;

/// Each output's first column, after the least room that its limits leave, over how much they vary
/// among these runs. The objective's come first, with -∞.
std::vector<std::pair<double, Index>> rooms_of(const Neighbourhood& runs) {
  const Aim& aim = runs.history.aim();
  const Vector terms = aim.at(runs.centre.y);
  Vector rise = Vector::Constant(terms.size(), 1e-100);
  for (const Index i : runs.near)
    rise = rise.cwiseMax((aim.at(runs.history[i].y) - terms).cwiseAbs());
  std::vector<std::pair<double, Index>> rooms;
  for (Index c = 0; c < runs.centre.y.size(); c += aim.width()) rooms.emplace_back(infinity, c);
  for (Index t = 0; t < terms.size(); ++t) {
    double& room = rooms[aim.terms()[t].column / aim.width()].first;
    room = std::min(room, t >= aim.goals() ? std::max(-terms[t] / rise[t], -1e300) : -infinity);
  }
  std::sort(rooms.begin(), rooms.end());
  return rooms;
}

}  // namespace

LocalModel::LocalModel(const History& history, Index centre, const Context& context)
    : runs_(history, centre), aim_(history.aim()), context_(context) {
  // The frequencies of a mask are alike, and share one prior.
  Indices goals, rest;
  std::vector<std::pair<Indices, bool>> groups;
  for (const auto& [room, first] : rooms_of(runs_)) {
    if (room > -infinity && count(groups) < most_surfaces) {
      groups.emplace_back(sequence(first, first + aim_.width()), room < 1);
      continue;
    }
    for (Index c = first; c < first + aim_.width(); ++c)
      (room > -infinity ? rest : goals).push_back(c);
  }
  groups.emplace(groups.begin(), goals, true);
  if (!rest.empty()) groups.emplace_back(rest, true);
  const double bytes =
      32 * square(real(count(runs_.near) + runs_.with_slopes * runs_.centre.x.size()));
  surfaces_ = context.tasks(count(groups), bytes, [&](Index j, const Context& stage) {
    return Surface(runs_, groups[j].first, groups[j].second, stage);
  });
}

Linearised LocalModel::columns_at(const Vector& point) const {
  Linearised columns{Vector(runs_.centre.y.size()), Matrix(point.size(), runs_.centre.y.size())};
  for (const Surface& surface : surfaces_) {
    const Linearised own = surface.at(point);
    columns.values(surface.columns()) = own.values;
    columns.slopes(every, surface.columns()) = own.slopes;
  }
  return columns;
}

Linearised LocalModel::at(const Vector& point) const { return aim_.at(columns_at(point)); }

Matrix LocalModel::deviations(const RowMatrix& points, const RowMatrix& pending) const {
  Matrix columns(points.rows(), runs_.centre.y.size());
  for (const Surface& surface : surfaces_) {
    columns(every, surface.columns()) = surface.deviations(points, pending, context_);
  }
  Indices of_terms;
  for (const Aim::Term& term : aim_.terms()) of_terms.push_back(term.column);
  return columns(every, of_terms);
}

Linearised LocalModel::draw_errors(const Vector& point, Random& random) const {
  Linearised columns = columns_at(point);
  const Linearised expected = aim_.at(columns);
  for (const Surface& surface : surfaces_) {
    const Linearised errors = surface.draw_errors(point, random, context_);
    columns.values(surface.columns()) += errors.values;
    columns.slopes(every, surface.columns()) += errors.slopes;
  }
  const Linearised drawn = aim_.at(columns);
  return {drawn.values - expected.values, drawn.slopes - expected.slopes};
}

bool LocalModel::is_noisy() const {
  return surfaces_[0].noise() > 1e-7 * runs_.history.spreads()[0];
}

bool LocalModel::doubts_slopes() const {
  return std::any_of(surfaces_.begin(), surfaces_.end(),
                     [](const Surface& surface) { return surface.doubts_slopes(); });
}

}  // namespace locum::detail
