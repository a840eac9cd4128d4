#include "locum/green.hpp"

#include "conversions.hpp"

namespace locum::bindings {
namespace {

using namespace green;
using Complexes = py::array_t<std::complex<double>, py::array::c_style | py::array::forcecast>;

/// Runs `work` without the GIL, and hands its result to NumPy.
template <class Work>
Complexes complexes(const Work& work) {
  ComplexVector result;
  {
    const GilReleased released;
    result = work();
  }
  return Complexes(static_cast<py::ssize_t>(result.size()), result.data());
}

Array near_surface(const Array& points, const Bounds& box, int per_axis, double alpha,
                   const std::vector<std::array<Index, 3>>& triangles) {
  return near_surface_nodes(points, box, per_axis, {alpha, triangles});
}

Complexes approximation(const Group& targets, const Group& sources, double wavenumber,
                        const Shape& shape) {
  return complexes([&] { return degenerate_approximation(targets, sources, wavenumber, shape); });
}

auto search(const Array& targets, const Array& sources, const Bounds& target_box,
            const Bounds& source_box, double wavenumber, double tolerance,
            const std::string& kernel, bool near_surface, const Control& control) {
  const NodeChoice choice = fewest_nodes(targets, sources, target_box, source_box, wavenumber,
                                         {control, tolerance, kernel_named(kernel), near_surface});
  return std::tuple(choice.per_axis, choice.length, choice.error, choice.target_nodes,
                    choice.source_nodes);
}

HelmholtzOperator helmholtz(const Array& points, const std::optional<Array>& targets,
                            double wavenumber, double tolerance, const Control& control) {
  const GilReleased released;
  if (targets) return {points, *targets, wavenumber, {control, tolerance}};
  return {points, wavenumber, {control, tolerance}};
}

Complexes product(const HelmholtzOperator& matrix, const Complexes& x, bool adjoint,
                  const Control& control) {
  const ComplexVector copy(x.data(), x.data() + x.size());
  return complexes(
      [&] { return adjoint ? matrix.apply_adjoint(copy, control) : matrix.apply(copy, control); });
}

}  // namespace

void bind_green(py::module_& module) {
  py::class_<Group>(module, "GreenGroup").def(py::init<Array, Array>());
  py::class_<Shape>(module, "GreenShape")
      .def(py::init([](const std::string& kernel, double length) {
        return Shape{kernel_named(kernel), length};
      }));
  module.def("tartan_grid", tartan_grid, WithoutGil());
  module.def("near_surface_nodes", near_surface, WithoutGil());
  module.def("cardinal_functions", cardinal_functions, WithoutGil());
  module.def("degenerate_approximation", approximation);
  module.def("interpolation_error", interpolation_error, WithoutGil());
  module.def("fewest_nodes", search, WithoutGil());
  py::class_<HelmholtzOperator>(module, "HelmholtzOperator")
      .def(py::init(&helmholtz))
      .def_property_readonly("rows", &HelmholtzOperator::rows)
      .def_property_readonly("cols", &HelmholtzOperator::cols)
      .def_property_readonly("error", &HelmholtzOperator::error)
      .def_property_readonly("memory", &HelmholtzOperator::memory)
      .def("apply", product);
}

}  // namespace locum::bindings
