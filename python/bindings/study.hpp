#pragma once

#include "conversions.hpp"
#include "locum/sampling.hpp"

namespace locum::bindings {

/// The methods that a Sampler and an Optimizer share.
template <class Study>
py::class_<Study> bind_study(py::module_& module, const char* name) {
  return py::class_<Study>(module, name)
      .def("ask", &Study::ask, WithoutGil())
      .def("tell", py::overload_cast<const std::vector<Run>&>(&Study::tell), WithoutGil())
      .def("cancel", &Study::cancel, WithoutGil())
      .def("runs",
           [](const Study& study, std::size_t first) {
             const std::vector<Run>& runs = study.runs();
             return std::vector<Run>(runs.data() + std::min(first, runs.size()),
                                     runs.data() + runs.size());
           })
      .def("pending", &Study::pending)
      .def("model", &Study::model, WithoutGil())
      .def("take_warnings", &Study::take_warnings)
      .def("close", &Study::close);
}

}  // namespace locum::bindings
