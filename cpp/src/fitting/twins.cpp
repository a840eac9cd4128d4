#include "fitting/twins.hpp"

#include <complex>

#include "base/random.hpp"

namespace locum::detail {

std::vector<bool> twinned_columns(const Samples& samples, const Context& context) {
  // Two outputs that merely rise together share less of their variance than this.
  constexpr double shared_variance = 0.9;
  // Enough to know such a share to a few hundredths.
  constexpr Index most_rows = 256;
  const Index parts = samples.complex ? 2 : 1, k = samples.outputs() / parts;
  const Matrix y = samples.y(some_of(samples.size(), most_rows), every);
  Eigen::MatrixXcd unit = Eigen::MatrixXcd::Zero(y.rows(), k);
  for (Index j = 0; j < k; ++j) {
    unit.col(j).real() = y.col(parts * j);
    if (samples.complex) unit.col(j).imag() = y.col(parts * j + 1);
    unit.col(j).array() -= unit.col(j).mean();
    unit.col(j).normalize();
  }
  std::vector<bool> twinned;
  for (Index j = 0; j < k; ++j) {
    const auto is_twin = [&](Index other) {
      return other >= 0 && other < k &&
             std::norm(unit.col(j).dot(unit.col(other))) > shared_variance;
    };
    // Nearest first, which ends at once in a sweep.
    bool found = false;
    for (Index step = 1; step < k && !found; ++step) found = is_twin(j - step) || is_twin(j + step);
    twinned.insert(twinned.end(), parts, found);
    context.poll();
  }
  return twinned;
}

}  // namespace locum::detail
