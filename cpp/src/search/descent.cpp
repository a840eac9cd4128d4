#include "search/descent.hpp"

#include <algorithm>
#include <cmath>

namespace locum::detail {
namespace {

/// Of the ranges. Near a smooth minimum, so short a step gains a millionth of the spread.
constexpr double settled_step = 1e-3;
/// In spreads. A gain in the objective is worth nothing further outside the limits.
constexpr double most_excess = 0.3;

/// The length of a step before its integers were rounded, at least. A descent keeps its levels.
double step_length(const Region& region, const Vector& from, const Vector& to) {
  double sum = 0;
  for (Index k = 0; k < from.size(); ++k) {
    const double apart = std::abs(to[k] - from[k]) - region.spacing(k) / 2;
    if (apart > 0 && region.level_count(k) > 0) return infinity;
    sum += square(std::max(apart, 0.0));
  }
  return std::sqrt(sum);
}

bool passes_filter(const History& history, const Descent& descent, const Trial& trial) {
  if (!trial.usable()) return false;
  if (trial.better_than(history[descent.best])) return true;
  if (trial.excess > std::max(most_excess, history[descent.centre()].excess)) return false;
  return std::all_of(descent.centres.begin(), descent.centres.end(), [&](Index i) {
    return trial.objective < history[i].objective || trial.excess < 0.9 * history[i].excess;
  });
}

void add_step(const History& history, Index i, Descent& descent) {
  const Trial& trial = history[i];
  const double step = step_length(history.region(), history[descent.centre()].x, trial.x);
  // A step asked for beside another is only kept if it is better.
  const bool informed = trial.asked_after > descent.judged;
  const double d = real(trial.x.size());
  descent.members.push_back(i);
  if (informed ? passes_filter(history, descent, trial)
               : trial.better_than(history[descent.centre()])) {
    descent.centres.push_back(i);
    if (trial.better_than(history[descent.best])) descent.best = i;
    const double kept = informed ? 0.5 : 1;
    descent.radius = std::min(std::max(2 * step, kept * descent.radius), std::sqrt(d));
    descent.refusals = 0;
  } else if (informed && trial.failed()) {
    // From the second failure on, it is a wall that holds the steps back.
    const auto failed = [&](Index j) { return history[j].failed(); };
    const bool first = std::count_if(descent.members.begin(), descent.members.end(), failed) == 1;
    descent.radius *= first ? 0.5 : 0.75;
    ++descent.refusals;
  } else if (informed) {
    // A value alone tells a model little, so it takes more refusals to condemn a radius.
    const bool telling = history.has_slopes() && descent.refusals < 2;
    const double shrink = telling ? 0.5 : std::pow(0.5, 1 / std::max(1.0, d / 3));
    descent.radius =
        shrink * std::clamp(step, descent.radius * (telling ? 0.25 : shrink), descent.radius);
    ++descent.refusals;
  }
  if (!informed) return;
  descent.judged = i;
  descent.step_before = std::exchange(descent.last_step, step);
  // With gradients one short step that was taken is proof enough.
  const Trial& centre = history[descent.centre()];
  const bool proven = history.has_slopes() && descent.refusals == 0 && step < settled_step / 3;
  const bool slow =
      descent.radius < settled_step || proven || std::max(step, descent.step_before) < settled_step;
  // Short steps that are still on their way to meeting the limits go on.
  descent.settled = slow && (centre.excess == 0 || descent.last_step < 1e-3 * settled_step ||
                             descent.refusals > 1);
}

/// A new descent must not leap into the basin of a better run.
double opening_radius(const History& history, Index i) {
  double radius = first_radius(history);
  for (Index j = 0; j < std::max(i, std::min(history.first_step(), history.size())); ++j) {
    if (history[j].better_than(history[i]) && history.same_choices(history[i].x, history[j].x)) {
      radius = std::min(radius, 0.3 * history.distance(history[i].x, history[j].x));
    }
  }
  return radius;
}

}  // namespace

double first_radius(const History& history) {
  return std::sqrt(real(history.region().dimension())) / 4;
}

std::vector<Descent> descents_in(const History& history) {
  constexpr Index recently = 8;
  std::vector<Descent> descents;
  const auto ahead = [&](const Descent& a, const Descent& b) {
    return history[a.best].better_than(history[b.best]);
  };
  for (Index i = 0; i < history.size(); ++i) {
    const Trial& trial = history[i];
    if (!trial.allowed) continue;
    const auto active = [&](const Descent& descent) {
      return descent.members.size() > 1 && descent.members.back() + recently >= trial.asked_after;
    };
    Descent* owner = nullptr;
    for (Descent& descent : descents) {
      const double step = step_length(history.region(), history[descent.centre()].x, trial.x);
      // A table may have rounded the point.
      if (i < history.first_step() || step > 1.05 * descent.radius) continue;
      if (owner == nullptr ||
          (active(descent) == active(*owner) ? ahead(descent, *owner) : active(descent))) {
        owner = &descent;
      }
    }
    if (owner != nullptr) {
      add_step(history, i, *owner);
    } else if (trial.usable()) {
      descents.push_back({{i}, {i}, i, opening_radius(history, i)});
    }
  }
  std::stable_sort(descents.begin(), descents.end(), ahead);
  return descents;
}

}  // namespace locum::detail
