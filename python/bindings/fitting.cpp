#include "conversions.hpp"
#include "keywords.hpp"
#include "locum/locum.hpp"

namespace locum::bindings {
namespace {

void read(Keywords& /*given*/, ModelOptions& /*options*/) {}

void read(Keywords& given, RbfOptions& options) {
  given.take("kernel", options.kernel, kernel_named);
  given.take("length", options.length);
  given.take("degree", options.degree);
  given.take("smoothing", options.smoothing);
}

void read(Keywords& given, GimqOptions& options) {
  given.take("length", options.length);
  given.take("beta", options.beta);
}

void read(Keywords& given, KrigingOptions& options) {
  given.take("kernel", options.kernel, kernel_named);
  given.take("separable", options.separable);
  given.take("length", options.length);
  given.take("degree", options.degree);
  given.take("noise", options.noise);
  given.take("gradient_noise", options.gradient_noise);
}

void read(Keywords& given, CoKrigingOptions& options) {
  given.take("frequencies", options.frequencies);
  given.take("kernel", options.kernel, kernel_named);
  given.take("separable", options.separable);
}

void read(Keywords& given, PolynomialOptions& options) { given.take("degree", options.degree); }

Weight weight_named(const std::string& name) {
  if (name == "c1") return Weight::c1;
  if (name == "c2") return Weight::c2;
  if (name == "c3") return Weight::c3;
  throw InputError("weight must be one of c1, c2, c3; not '" + name + "'");
}

void read(Keywords& given, MovingLeastSquaresOptions& options) {
  given.take("degree", options.degree);
  given.take("weight", options.weight, weight_named);
  given.take("radius", options.radius);
}

/// Binds `name(data..., shared options, **options)`.
template <class Options, class... Data, class Make>
void bind_fitter(py::module_& module, const char* name, Make make) {
  module.def(
      name,
      [make](const Data&... data, const ModelOptions& shared, const py::kwargs& keywords) -> Model {
        Options options;
        static_cast<ModelOptions&>(options) = shared;
        Keywords given(keywords);
        read(given, options);
        given.require_all_taken();
        const WithoutGil::type released;
        return make(data..., options);
      });
}

template <class Kind, class Options, class... Data>
void bind_class(py::module_& module, const char* name) {
  bind_fitter<Options, Data...>(module, name,
                                [](const auto&... arguments) { return Kind(arguments...); });
}

using Triples = std::vector<std::tuple<Array, Array, Array>>;

Model cokriging(const Triples& triples, const CoKrigingOptions& options) {
  std::vector<Level> levels;
  levels.reserve(triples.size());
  for (const auto& [x, y, gradients] : triples) levels.push_back({x, y, gradients});
  return CoKriging(levels, options);
}

}  // namespace

void bind_fitting(py::module_& module) {
  bind_class<Rbf, RbfOptions, Array, Array>(module, "rbf");
  bind_class<Gimq, GimqOptions, Array, Array, Array>(module, "gimq");
  bind_class<Kriging, KrigingOptions, Array, Array, Array>(module, "kriging");
  bind_class<Polynomial, PolynomialOptions, Array, Array>(module, "polynomial");
  bind_class<MovingLeastSquares, MovingLeastSquaresOptions, Array, Array>(module,
                                                                          "moving_least_squares");
  bind_fitter<CoKrigingOptions, Triples>(module, "cokriging", cokriging);
  bind_fitter<ModelOptions, Array, Array, Array>(module, "fit", fit);
  module.def("progressive_lattice", designs::progressive_lattice, WithoutGil());
}

}  // namespace locum::bindings
