#include "locum/least_squares.hpp"

#include "conversions.hpp"
#include "locum/errors.hpp"

namespace locum::bindings {
namespace {

Weight weight_named(const std::string& name) {
  if (name == "c1") return Weight::c1;
  if (name == "c2") return Weight::c2;
  if (name == "c3") return Weight::c3;
  throw InputError("weight must be one of c1, c2, c3; not '" + name + "'");
}

Model moving_least_squares(const Array& x, const Array& y, int degree, const std::string& weight,
                           const std::vector<double>& radius, const ModelOptions& shared) {
  return MovingLeastSquares(x, y, {shared, degree, weight_named(weight), radius});
}

Model polynomial(const Array& x, const Array& y, int degree, const ModelOptions& shared) {
  return Polynomial(x, y, {shared, degree});
}

}  // namespace

void bind_least_squares(py::module_& module) {
  module.def("moving_least_squares", moving_least_squares, WithoutGil());
  module.def("polynomial", polynomial, WithoutGil());
}

}  // namespace locum::bindings
