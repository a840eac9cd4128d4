#pragma once

#include <string>

#include "locum/api.h"

namespace locum {

/// Profiles φ(r / length). The numbers are stored in model files.
enum class Kernel : int {
  linear = 0,
  cubic = 1,
  thin_plate = 2,
  gaussian = 3,
  multiquadric = 4,
  inverse_multiquadric = 5,
  inverse_quadratic = 6,
  exponential = 7,
  matern32 = 8,
  matern52 = 9,
  wendland_c2 = 10,
  wendland_c4 = 11,
  wu_c2 = 12,
  wu_c4 = 13,
};

/// The kernel with this name; the InputError for any other lists them.
LOCUM_API Kernel kernel_named(const std::string& name);

}  // namespace locum
