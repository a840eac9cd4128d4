// The timing loop of latency.py:  latency MODEL  prints the nanoseconds per point of the value,
// the value and gradient, the same through the C interface, and the same from the exported header.
#include <locum/locum.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <locum/model.hpp>
#include <vector>

extern "C" int exported_evaluate(const double* point, double* values, double* gradient);

namespace {

/// The median, over many passes through the points, of the time for one call.
template <class Call>
double nanoseconds(const locum::Array& points, const Call& call) {
  using Clock = std::chrono::steady_clock;
  std::vector<double> point(points.cols()), times(31);
  double value = 0;
  for (double& time : times) {
    const auto start = Clock::now();
    for (locum::Index i = 0; i < points.rows(); ++i) {
      // As in a time-stepper, each point waits for the last result, so calls cannot overlap.
      for (locum::Index k = 0; k < points.cols(); ++k) point[k] = points(i, k) + 0 * value;
      call(point.data(), &value);
    }
    time = std::chrono::duration<double, std::nano>(Clock::now() - start).count();
  }
  std::sort(times.begin(), times.end());
  return times[times.size() / 2] / static_cast<double>(points.rows());
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const locum::Model model = locum::load(argv[1]);
  locum_model* handle = locum_load(argv[1]);
  Eigen::ArrayXXd points = (Eigen::ArrayXXd::Random(2000, model.inputs()) + 1) / 2;
  for (locum::Index k = 0; k < points.cols(); ++k) {
    const auto [low, high] = model.bounds()[k];
    points.col(k) = low + (high - low) * points.col(k);
  }
  std::vector<double> slopes(model.inputs());
  double* gradient = slopes.data();
  for (const double time :
       {nanoseconds(points, [&](double* x, double* y) { model.evaluate(x, y); }),
        nanoseconds(points, [&](double* x, double* y) { model.evaluate(x, y, gradient); }),
        nanoseconds(points, [&](double* x, double* y) { locum_evaluate(handle, x, y, gradient); }),
        nanoseconds(points, [&](double* x, double* y) { exported_evaluate(x, y, gradient); })}) {
    std::printf("%g ", time);
  }
  locum_free(handle);
}
