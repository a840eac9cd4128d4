#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "gil.hpp"
#include "locum/array.hpp"
#include "locum/options.hpp"

namespace pybind11::detail {

/// Two-dimensional NumPy arrays are copied in; results are handed over without a copy.
template <>
struct type_caster<locum::Array> {
  PYBIND11_TYPE_CASTER(locum::Array, const_name("numpy.ndarray"));

  bool load(handle source, bool /*convert*/) {
    // NumPy lets go of the GIL while it copies.
    const auto numbers = locum::bindings::or_sleep(
        [&] { return array_t<double, array::c_style | array::forcecast>::ensure(source); });
    if (!numbers || numbers.ndim() != 2) return false;
    value = locum::Array(numbers.shape(0), numbers.shape(1));
    std::copy_n(numbers.data(), numbers.size(), value.data());
    return true;
  }

  static handle cast(locum::Array source, return_value_policy /*policy*/, handle /*parent*/) {
    auto owned = std::make_unique<locum::Array>(std::move(source));
    const capsule owner(owned.get(), [](void* held) { delete static_cast<locum::Array*>(held); });
    const locum::Array* numbers = owned.release();
    return array_t<double>({numbers->rows(), numbers->cols()}, numbers->data(), owner).release();
  }
};

/// A (low, high) pair.
template <>
struct type_caster<locum::Interval> {
  PYBIND11_TYPE_CASTER(locum::Interval, const_name("tuple[float, float]"));

  bool load(handle source, bool convert) {
    make_caster<std::pair<double, double>> pair;
    if (!pair.load(source, convert)) return false;
    std::tie(value.low, value.high) = cast_op<std::pair<double, double>>(std::move(pair));
    return true;
  }

  static handle cast(locum::Interval range, return_value_policy /*policy*/, handle /*parent*/) {
    return make_tuple(range.low, range.high).release();
  }
};

}  // namespace pybind11::detail

namespace locum::bindings {

/// For calls that take only C++ values once their arguments are converted.
using WithoutGil = py::call_guard<GilReleased>;

/// Calls Python's callback, if any, and turns Ctrl-C into an exception.
inline Control make_control(int threads, const std::function<void(double)>& progress) {
  return {threads, [progress](double fraction) {
            const GilHeld gil;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            if (progress) progress(fraction);
          }};
}

void bind_model(py::module_& module);
void bind_files(py::module_& module);
void bind_fitting(py::module_& module);
void bind_green(py::module_& module);
void bind_sampling(py::module_& module);
void bind_search(py::module_& module);

}  // namespace locum::bindings
