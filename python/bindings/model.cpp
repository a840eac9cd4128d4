#include "locum/model.hpp"

#include <array>

#include "conversions.hpp"
#include "locum/export.hpp"
#include "model/state.hpp"

namespace locum::bindings {
namespace {

using Contiguous = py::array_t<double, py::array::c_style>;

/// The results at one contiguous float64 point, of shape (d,) or (1, d), of a real model; None for
/// anything else. It skips the Python layer, which would cost more than the sum.
/// `compute(point, results)` gives one number for each output, or with `by_input` d of them.
template <class Compute>
py::object at_one_point(const Model& model, py::handle query, bool by_input,
                        const Compute& compute) {
  if (model.labels().complex || !Contiguous::check_(query)) return py::none();
  // A subclass may mean more than its numbers, as a masked array does.
  if (Py_TYPE(query.ptr()) != py::detail::npy_api::get().PyArray_Type_) return py::none();
  const auto point = py::reinterpret_borrow<Contiguous>(query);
  const Index d = model.inputs(), k = model.outputs();
  if (point.size() != d || point.ndim() < 1 || point.ndim() > 2) return py::none();
  if (point.shape(point.ndim() - 1) != d) return py::none();

  std::array<Py_intptr_t, 3> shape{};
  int axes = 0;
  // With one input, a vector is a list of points.
  if (point.ndim() == 2 || d == 1) shape[axes++] = 1;
  if (k > 1 || model.labels().keep_output_axis) shape[axes++] = k;
  if (by_input) shape[axes++] = d;
  if (axes == 0) {
    double result = 0;
    compute(point.data(), &result);
    return py::cast(py::make_scalar(result));
  }
  // pybind11's own constructor allocates vectors for the shape and the strides.
  const py::detail::npy_api& numpy = py::detail::npy_api::get();
  auto results = py::reinterpret_steal<Contiguous>(
      numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, py::dtype::of<double>().release().ptr(),
                                  axes, shape.data(), nullptr, nullptr, 0, nullptr));
  if (!results) throw py::error_already_set();
  compute(point.data(), results.mutable_data());
  return std::move(results);
}

py::object predict_one(const Model& model, py::handle query) {
  return at_one_point(model, query, false,
                      [&](const double* point, double* values) { model.evaluate(point, values); });
}

py::object gradient_one(const Model& model, py::handle query) {
  return at_one_point(model, query, true, [&](const double* point, double* gradient) {
    std::vector<double> values(model.outputs());
    model.evaluate(point, values.data(), gradient);
  });
}

py::object std_one(const Model& model, py::handle query, bool noise) {
  return at_one_point(model, query, false, [&](const double* point, double* deviations) {
    Array points(1, model.inputs());
    std::copy_n(point, points.size(), points.data());
    const StdOptions options{make_control(0, {}), noise};
    // The first call may have to factorise.
    const GilReleased released;
    const Array found = model.std(points, options);
    std::copy_n(found.data(), found.size(), deviations);
  });
}

Array standard_deviation(const Model& model, const Array& points, const Control& control,
                         bool noise) {
  return model.std(points, StdOptions{control, noise});
}

Array covariance(const Model& model, const Array& points, const Control& control, bool noise) {
  return model.covariance(points, {control, noise});
}

Array sample(const Model& model, const Array& points, Index count, const Control& control,
             bool noise, std::uint64_t seed) {
  return model.sample(points, count, {{control, noise}, seed});
}

/// By input, each level's name and number.
auto levels(const Model& model) {
  std::map<Index, std::vector<std::pair<std::string, double>>> all;
  for (const auto& [input, names] : model.labels().levels) {
    for (const std::string& name : names) all[input].emplace_back(name, model.level(input, name));
  }
  return all;
}

auto periods(const Model& model) {
  std::map<Index, double> all;
  for (Index input = 0; input < model.inputs(); ++input) {
    if (const double period = model.state().frame.kinds()[input].period; period > 0)
      all[input] = period;
  }
  return all;
}

py::dict report_fields(const Model& model) {
  const Report& report = model.report();
  py::list compared;
  for (const Candidate& c : report.compared)
    compared.append(py::make_tuple(c.name, c.error, c.chosen));
  using namespace py::literals;
  return py::dict("method"_a = report.method, "hyperparameters"_a = report.hyperparameters,
                  "loo_error"_a = report.loo_error, "relative_error"_a = report.relative_error,
                  "validation"_a = report.validation, "notes"_a = report.notes,
                  "warnings"_a = report.warnings, "compared"_a = compared,
                  "importance"_a = report.importance, "suspect_rows"_a = report.suspect_rows,
                  "x"_a = report.x, "y"_a = report.y, "residuals"_a = report.residuals);
}

}  // namespace

void bind_model(py::module_& module) {
  using Evaluation = Array (Model::*)(const Array&, const Control&) const;
  using Flags = std::vector<bool> (Model::*)(const Array&, const std::vector<Index>&) const;
  py::class_<Model>(module, "Model")
      .def_property_readonly("inputs", &Model::inputs)
      .def_property_readonly("outputs", &Model::outputs)
      .def_property_readonly("labels", &Model::labels)
      .def_property_readonly("bounds", &Model::bounds)
      .def_property_readonly("levels", levels)
      .def_property_readonly("periods", periods)
      .def_property_readonly("has_std", &Model::has_std)
      .def_property_readonly("method", [](const Model& model) { return model.report().method; })
      .def_property_readonly("warnings", [](const Model& model) { return model.report().warnings; })
      .def_property_readonly("names_rows",
                             [](const Model& model) { return model.state().names_rows; })
      .def("report", report_fields)
      .def("predict_one", predict_one)
      .def("gradient_one", gradient_one)
      .def("std_one", std_one)
      .def("predict", static_cast<Evaluation>(&Model::predict), WithoutGil())
      .def("gradient", static_cast<Evaluation>(&Model::gradient), WithoutGil())
      .def("hessian", static_cast<Evaluation>(&Model::hessian), WithoutGil())
      .def("std", standard_deviation, WithoutGil())
      .def("gradient_std", static_cast<Evaluation>(&Model::gradient_std), WithoutGil())
      .def("covariance", covariance, WithoutGil())
      .def("sample", sample, WithoutGil())
      .def("updated", &Model::updated, WithoutGil())
      .def("outside", static_cast<Flags>(&Model::outside), WithoutGil())
      .def("save", &Model::save, WithoutGil())
      .def("to_bytes", [](const Model& model) { return py::bytes(model.to_bytes()); });
  module.def("load", &load, WithoutGil());
  module.def("from_bytes", &from_bytes, WithoutGil());
  module.def("export_c", &export_c, WithoutGil());
}

}  // namespace locum::bindings
