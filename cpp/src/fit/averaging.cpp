#include "fit/averaging.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"

namespace locum::detail {

double ModelAveraging::score(const Fitted& fitted) {
  const double mean_absolute = square(known_rms(fitted.residuals.cwiseAbs().cwiseSqrt()));
  const double score = std::sqrt(fitted.error() * mean_absolute);
  return std::isnan(score) ? 1e300 : score + 1e-300;
}

void ModelAveraging::enter(std::string name, Fitted fitted, double handicap) {
  const double own = (score(fitted) + (handicap - 1) * 1e-3) * handicap;
  entries_.push_back({std::move(name), std::move(fitted), own});
}

Fitted ModelAveraging::winner(Index most_averaged) const {
  // An entry 10% behind the leader has under half its weight; one 20% behind is left out.
  constexpr double sharpness = 8, least_weight = 0.24;
  Indices order = sequence(0, count(entries_));
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return entries_[a].score < entries_[b].score; });
  const Entry& leader = entries_[order[0]];
  Vector weights = Vector::Zero(count(entries_));
  weights[order[0]] = 1;
  for (Index place = 1; place < std::min(most_averaged, count(order)); ++place) {
    const Entry& entry = entries_[order[place]];
    const double weight = std::pow(leader.score / entry.score, sharpness);
    const bool alike = leader.fitted.method == "kriging" && entry.fitted.method == "kriging";
    if (alike && weight > least_weight) weights[order[place]] = weight;
  }
  weights /= weights.sum();

  Fitted result = leader.fitted;
  if (weights.maxCoeff() < 1) {
    const Index k = result.residuals.cols();
    result.components.clear();
    result.residuals.setZero();
    std::string members;
    for (const Index e : order) {
      if (weights[e] == 0) continue;
      const Entry& entry = entries_[e];
      const Fitted share = remixed(entry.fitted, weights[e] * Matrix::Identity(k, k));
      result.residuals += share.residuals;
      for (Component component : share.components) {
        // The members' errors are far from independent: average their variances.
        component.variance_factor /= weights[e];
        result.components.push_back(std::move(component));
      }
      members += text(members.empty() ? "" : "; ", std::round(100 * weights[e]), "% ", entry.name);
    }
    result.note("the model is an average (" + members +
                "); the hyperparameters are the first one's");
  }
  result.compared.clear();
  for (const Index e : order) {
    const Fitted& fitted = entries_[e].fitted;
    result.compared.push_back({entries_[e].name, fitted.error(), weights[e] > 0});
  }
  return result;
}

}  // namespace locum::detail
