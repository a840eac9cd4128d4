#pragma once

namespace locum::detail {

/// Narrows [low, high] around a minimum of `cost` by golden section, in 2 + `steps` evaluations,
/// and returns the best point tried. An infinite cost steers the search towards `low`.
template <class Cost>
double golden_section(const Cost& cost, double low, double high, int steps) {
  constexpr double ratio = 0.6180339887498949;
  double left = high - ratio * (high - low), right = low + ratio * (high - low);
  double left_cost = cost(left), right_cost = cost(right);
  for (int step = 0; step < steps; ++step) {
    if (left_cost <= right_cost) {
      high = right;
      right = left;
      right_cost = left_cost;
      left = high - ratio * (high - low);
      left_cost = cost(left);
    } else {
      low = left;
      left = right;
      left_cost = right_cost;
      right = low + ratio * (high - low);
      right_cost = cost(right);
    }
  }
  return left_cost <= right_cost ? left : right;
}

}  // namespace locum::detail
