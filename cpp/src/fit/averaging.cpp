#include "fit/averaging.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "fitting/estimate.hpp"
#include "kriging/rules.hpp"

namespace locum::detail {
namespace {

Fitted weighted_average(const std::vector<Entry>& entries, const Indices& order,
                        const Vector& weights) {
  Fitted result = entries[order[0]].fitted;
  const Index k = result.residuals.cols();
  result.components.clear();
  for (Matrix* own : result.all_residuals()) own->setZero();
  result.variances.setZero();
  std::string members;
  for (const Index e : order) {
    if (weights[e] == 0) continue;
    const Entry& entry = entries[e];
    const Fitted share = remixed(entry.fitted, weights[e] * Matrix::Identity(k, k));
    result.residuals += share.residuals;
    result.variances += share.variances / weights[e];
    for (Index h = 0; h < count(result.held_out); ++h) result.held_out[h] += share.held_out[h];
    for (Component component : share.components) {
      component.variance_factor /= weights[e];
      result.components.push_back(std::move(component));
    }
    members += text(members.empty() ? "" : "; ", std::round(100 * weights[e]), "% ", entry.name);
  }
  result.note("the model is an average (" + members + "); the hyperparameters are the first one's");
  return result;
}

}  // namespace

double score_of(const Samples& samples, const Fitted& fitted) {
  const double mean_absolute = square(known_rms(fitted.residuals.cwiseAbs().cwiseSqrt()));
  const double single = std::sqrt(fitted.error() * mean_absolute);
  const double whole = std::sqrt(square(single) + held_out_squares(samples, fitted));
  const double score = std::sqrt(whole * std::max(single, rule::least_single_share * whole));
  return std::isnan(score) ? 1e300 : score + 1e-300;
}

Fitted average_of_best(const Samples& samples, const std::vector<Entry>& entries,
                       Index most_averaged) {
  std::vector<double> scores;
  scores.reserve(entries.size());
  for (const Entry& entry : entries) {
    scores.push_back(
        (score_of(samples, entry.fitted) + (entry.handicap - 1) * rule::negligible_error) *
        entry.handicap * entry.unlikeliness);
  }
  Indices order = sequence(0, count(entries));
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return scores[a] < scores[b]; });
  const Entry& leader = entries[order[0]];
  Vector weights = Vector::Zero(count(entries));
  weights[order[0]] = 1;
  for (Index place = 1; place < std::min(most_averaged, count(order)); ++place) {
    const Entry& entry = entries[order[place]];
    const double weight = std::pow(scores[order[0]] / scores[order[place]], rule::sharpness);
    const bool alike = leader.fitted.has_std() && entry.fitted.has_std();
    if (alike && weight > rule::least_weight) weights[order[place]] = weight;
  }
  weights /= weights.sum();

  Fitted result = leader.fitted;
  if (weights.maxCoeff() < 1) {
    Fitted average = weighted_average(entries, order, weights);
    const double best = score_of(samples, result);
    double typical = 0;
    for (const Index e : order) {
      if (weights[e] > 0) typical += weights[e] * score_of(samples, entries[e].fitted);
    }
    const Index judged = result.residuals.col(0).array().isFinite().count();
    const double luck = rule::luck_of_best / std::sqrt(2 * real(std::max<Index>(judged, 1)));
    const double alone = std::max(best, std::min(typical, (1 + luck) * best));
    if (score_of(samples, average) < (1 - rule::least_gain_of_average) * alone) {
      result = std::move(average);
    } else {
      weights = Vector::Unit(count(entries), order[0]);
    }
  }
  result.compared.clear();
  for (const Index e : order) {
    const Fitted& fitted = entries[e].fitted;
    result.compared.push_back({entries[e].name, error_of(samples, fitted), weights[e] > 0});
  }
  return result;
}

}  // namespace locum::detail
