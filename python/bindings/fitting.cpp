#include "conversions.hpp"
#include "locum/locum.hpp"

namespace locum::bindings {
namespace {

using Numbers = std::vector<double>;

Model rbf(const Array& x, const Array& y, const std::string& kernel, const Numbers& length,
          std::optional<int> degree, double smoothing, const ModelOptions& shared) {
  return Rbf(x, y, {shared, kernel_named(kernel), length, degree, smoothing});
}

Model gimq(const Array& x, const Array& y, const Array& gradients, const Numbers& length,
           double beta, const ModelOptions& shared) {
  return Gimq(x, y, gradients, {shared, length, beta});
}

std::optional<Kernel> kernel_if_named(const std::optional<std::string>& name) {
  return name ? std::optional(kernel_named(*name)) : std::nullopt;
}

Model cokriging(const std::vector<std::pair<Array, Array>>& pairs, const Numbers& frequencies,
                const std::optional<std::string>& kernel, std::optional<bool> separable,
                const ModelOptions& shared) {
  std::vector<Level> levels;
  levels.reserve(pairs.size());
  for (const auto& [x, y] : pairs) levels.push_back({x, y});
  return CoKriging(levels, {shared, frequencies, kernel_if_named(kernel), separable});
}

Model kriging(const Array& x, const Array& y, const Array& gradients,
              const std::optional<std::string>& kernel, std::optional<bool> separable,
              const Numbers& length, int degree, const Numbers& noise,
              const Numbers& gradient_noise, const ModelOptions& shared) {
  return Kriging(
      x, y, gradients,
      {shared, kernel_if_named(kernel), separable, length, degree, noise, gradient_noise});
}

}  // namespace

void bind_fitting(py::module_& module) {
  module.def("rbf", rbf, WithoutGil());
  module.def("gimq", gimq, WithoutGil());
  module.def("kriging", kriging, WithoutGil());
  module.def("cokriging", cokriging, WithoutGil());
  module.def("fit", fit, WithoutGil());
  module.def("progressive_lattice", designs::progressive_lattice, WithoutGil());
}

}  // namespace locum::bindings
