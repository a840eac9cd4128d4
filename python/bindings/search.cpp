#include <tuple>

#include "keywords.hpp"
#include "locum/optimize.hpp"
#include "study.hpp"

namespace locum::bindings {
namespace {

std::unique_ptr<Optimizer> make_optimizer(const Bounds& bounds, const py::kwargs& given) {
  OptimizerOptions options;
  std::vector<std::tuple<Index, double, double>> limits;
  std::vector<std::tuple<double, double, double, double>> mask;
  Keywords keywords(given);
  keywords.take("output", options.output);
  keywords.take("maximize", options.maximize);
  keywords.take("limits", limits);
  keywords.take("mask", mask);
  keywords.take("frequencies", options.frequencies);
  keywords.take("constraint", options.constraint);
  keywords.take("start", options.start);
  keywords.take("integer", options.integer);
  keywords.take("coarse_cost", options.coarse_cost);
  keywords.take("budget", options.budget);
  keywords.take("journal", options.journal);
  keywords.take("seed", options.seed);
  keywords.take("levels", options.levels);
  keywords.require_all_taken();
  for (const auto& [output, low, high] : limits) options.limits.push_back({output, low, high});
  for (const auto& [first, last, low, high] : mask)
    options.mask.push_back({first, last, low, high});
  const GilReleased released;
  return std::make_unique<Optimizer>(bounds, options);
}

}  // namespace

void bind_search(py::module_& module) {
  py::class_<Standing>(module, "Standing")
      .def_readonly("objective", &Standing::objective)
      .def_readonly("feasible", &Standing::feasible)
      .def_readonly("best", &Standing::best);
  bind_study<Optimizer>(module, "Optimizer")
      .def(py::init(&make_optimizer))
      .def("wants_coarse", &Optimizer::wants_coarse)
      .def("standings", &Optimizer::standings, WithoutGil())
      .def("spent", &Optimizer::spent);
}

}  // namespace locum::bindings
