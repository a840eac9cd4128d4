#include "search/history.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace locum::detail {
namespace {

/// An equality is met to this share of its spread.
constexpr double equality_slack = 1e-6;
/// What is left of it is charged to the objective, by their spreads, so that it is no gain.
constexpr double price_of_slack = 3;
/// Runs closer than this count once in a spread.
constexpr double distinct_gap = 0.05;

/// The first of these that is not 0: the median deviation or `least`, the largest deviation, the
/// size, and 1.
double spread_of(const Vector& values, double least) {
  const double middle = lower_median(values);
  const Vector deviations = (values.array() - middle).abs();
  for (const double spread :
       {std::max(lower_median(deviations), least), deviations.maxCoeff(), std::abs(middle)}) {
    if (spread > 0) return spread;
  }
  return 1;
}

}  // namespace

double lower_median(Vector values) {
  const auto middle = values.begin() + (values.size() - 1) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

History::History(const Region& region, const Aim& aim, std::vector<Trial> trials, Index first_step)
    : region_(region), aim_(aim), trials_(std::move(trials)), first_step_(first_step) {
  Indices succeeded;
  Matrix terms(count(aim.terms()), size());
  for (Index i = 0; i < size(); ++i) {
    if (trials_[i].failed()) continue;
    succeeded.push_back(i);
    terms.col(i) = aim.at(trials_[i].y);
    has_slopes_ = has_slopes_ || trials_[i].slopes.size() > 0;
  }
  // Later runs follow the limits, and would make them seem hardly to vary. With gradients even the
  // first do, so there a quarter of the slope counts too.
  const Indices first = thinned(succeeded, distinct_gap, region.dimension() + 3);
  Matrix rises = Matrix::Zero(terms.rows(), count(first));
  for (Index j = 0; j < count(first); ++j) {
    const Matrix slopes = terms_at(first[j]).slopes;
    rises.col(j) = slopes.array().isFinite().select(slopes, 0).colwise().norm() / 4;
  }
  spreads_ = Vector::Ones(terms.rows());
  for (Index t = 0; t < terms.rows() && !first.empty(); ++t) {
    spreads_[t] = spread_of(terms(t, first), lower_median(rises.row(t)));
  }
  for (const Index i : succeeded) {
    Trial& trial = trials_[i];
    trial.objective = terms.col(i).head(aim.goals()).maxCoeff();
    trial.merit = trial.objective;
    trial.excess = 0;
    for (Index t = aim.goals(); t < terms.rows(); ++t) {
      const double excess = terms(t, i) / spreads_[t];
      if (excess > (aim.terms()[t].equality ? equality_slack : 0)) {
        trial.excess = std::max(trial.excess, excess);
      } else if (excess > 0) {
        trial.merit += price_of_slack * spreads_[0] * excess;
      }
    }
  }
}

Linearised History::terms_at(Index i) const {
  const Trial& trial = trials_[i];
  return aim_.at(
      Linearised{trial.y, trial.slopes.size() > 0 ? trial.slopes : Matrix(0, trial.y.size())});
}

Indices History::ranked() const {
  Indices order;
  for (Index i = 0; i < size(); ++i) {
    if (!trials_[i].failed()) order.push_back(i);
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return trials_[a].better_than(trials_[b]); });
  return order;
}

Indices History::thinned(const Indices& which, double gap, Index most) const {
  Indices kept;
  for (const Index i : which) {
    if (count(kept) == most) break;
    const auto near = [&](Index j) { return distance(trials_[i].x, trials_[j].x) < gap; };
    if (std::none_of(kept.rbegin(), kept.rend(), near)) kept.push_back(i);
  }
  return kept;
}

double History::distance(const Vector& a, const Vector& b) const {
  if (region_.levels().empty()) return (a - b).norm();
  Vector apart = a - b;
  for (const auto& [k, names] : region_.levels()) {
    apart[k] = std::abs(apart[k]) > region_.spacing(k) / 2 ? level_gap : 0;
  }
  return apart.norm();
}

bool History::same_choices(const Vector& a, const Vector& b) const {
  for (Index k = 0; k < a.size(); ++k) {
    const double spacing = region_.spacing(k);
    if (spacing > 0 && std::abs(a[k] - b[k]) > spacing / 2) return false;
  }
  return true;
}

}  // namespace locum::detail
