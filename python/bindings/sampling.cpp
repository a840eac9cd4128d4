#include "locum/sampling.hpp"

#include "conversions.hpp"
#include "sampling/journal.hpp"
#include "study.hpp"

namespace locum::bindings {
namespace {

using Numbers = std::vector<double>;

auto difference(const Model& gimq, const Model& hmq, const Bounds& bounds, double density,
                const Constraint& constraint, const Control& control) {
  const QuadricDifference found =
      quadric_difference(gimq, hmq, bounds, {control, density, constraint});
  return std::make_tuple(found.mean, found.peak, found.location, found.on_grid);
}

auto subsample(const Simulation& simulate, const Bounds& bounds, double refine, double coarsen,
               Index start, std::optional<Index> budget, const Control& control) {
  const Subsampling found =
      residual_subsampling(simulate, bounds, {control, refine, coarsen, start, budget});
  std::vector<std::pair<Array, double>> history;
  history.reserve(found.history.size());
  for (const auto& [points, error] : found.history) history.emplace_back(points, error);
  return std::make_pair(history, found.shortfall);
}

std::unique_ptr<Sampler> make_sampler(const Bounds& bounds, const Constraint& constraint,
                                      int strategy,
                                      const std::optional<std::filesystem::path>& journal,
                                      std::uint64_t seed, const detail::LevelNames& levels) {
  const GilReleased released;
  return std::make_unique<Sampler>(
      bounds, SamplerOptions{constraint, static_cast<Strategy>(strategy), journal.value_or(""),
                             seed, levels});
}

}  // namespace

void bind_sampling(py::module_& module) {
  module.def("quadric_difference", difference, WithoutGil());
  module.def("residual_subsampling", subsample, WithoutGil());
  py::class_<Run>(module, "Run")
      .def(py::init<Numbers, Numbers, Numbers, std::string, bool, bool>())
      .def_readonly("x", &Run::x)
      .def_readonly("y", &Run::y)
      .def_readonly("gradient", &Run::gradient)
      .def_readonly("note", &Run::note)
      .def_readonly("complex", &Run::complex)
      .def_readonly("keep_output_axis", &Run::keep_output_axis)
      .def_readwrite("coarse", &Run::coarse)
      .def_property_readonly("failed", &Run::failed);
  module.def("read_journal", detail::read_journal, WithoutGil());
  bind_study<Sampler>(module, "Sampler")
      .def(py::init(&make_sampler))
      .def("error", &Sampler::error, WithoutGil());
}

}  // namespace locum::bindings
