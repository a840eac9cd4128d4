#include "fitting/suspects.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fitting/outputs.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

double median(std::vector<double> values) {
  const auto middle = values.begin() + count(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

/// Each site's Mahalanobis distance from the others, in the outputs' leading principal components,
/// over the median distance. It finds a spike or a wrong shape that an RMS over many outputs hides.
Vector novelty(const Samples& samples) {
  const Index n = samples.size();
  const bool affordable = real(n) * square(real(std::min(n, samples.outputs()))) < 1e10;
  if (count(samples.each_output()) <= few_outputs || n < 40 || !affordable) return Vector::Zero(n);
  const Matrix u = truncated_svd(samples.y.rowwise() - samples.y.colwise().mean(), 1e-3).u;
  const Eigen::ArrayXd leverage = u.leftCols(std::min(u.cols(), n / 8)).rowwise().squaredNorm();
  const Vector distance = (leverage / (1 - leverage).max(1e-9)).sqrt();
  return distance / std::max(median({distance.begin(), distance.end()}), 1e-300);
}

}  // namespace

Indices suspect_rows(const Problem& problem, const Matrix& residuals) {
  // Far beyond the usual, and with a miss large enough to matter beside the outputs' spread.
  constexpr double times_median = 8, least_miss = 0.25, least_miss_if_novel = 0.02;
  constexpr Index fewest_rows = 12, most_listed = 20;
  Indices judged;
  std::vector<double> misses;
  for (Index i = 0; i < residuals.rows(); ++i) {
    if (const double miss = known_rms(residuals.row(i)); !std::isnan(miss)) {
      judged.push_back(i);
      misses.push_back(miss);
    }
  }
  if (count(judged) < fewest_rows) return {};
  const double threshold = std::max(least_miss, times_median * median(misses));
  const Vector novel = novelty(problem.samples);

  std::vector<std::pair<double, Index>> suspects;
  for (Index j = 0; j < count(judged); ++j) {
    const bool odd = novel[problem.site_of_row[judged[j]]] > times_median;
    if (misses[j] > (odd ? least_miss_if_novel : threshold)) {
      suspects.emplace_back(misses[j], judged[j]);
    }
  }
  std::sort(suspects.rbegin(), suspects.rend());
  Indices rows(std::min(count(suspects), most_listed));
  for (Index j = 0; j < count(rows); ++j) rows[j] = suspects[j].second;
  return rows;
}

}  // namespace locum::detail
