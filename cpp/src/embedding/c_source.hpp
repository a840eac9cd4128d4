#pragma once

// The C code of an exported model, apart from its numbers. In it, $ stands for the model's name
// and @ for that name in capitals.

#include <string_view>

#include "locum/kernel.hpp"

namespace locum::detail::c_source {

/// The comment at the top of the file.
extern const std::string_view usage;
/// The types of the tables of levels, features and parts.
extern const std::string_view types;
/// The functions that read the tables.
extern const std::string_view evaluation;

/// Statements that set k[0], k[1] and k[2] to a radial kernel and its a and b terms (see
/// simd/kernel_loops.hpp), given s = r² and the dimension d.
std::string_view radial_terms(Kernel kernel);
/// Statements that set k[0], k[1] and k[2] to one axis's factor of a product kernel and its u and e
/// terms, and k[3] to its share of the exponent, given the difference t.
std::string_view axis_terms(Kernel kernel);

}  // namespace locum::detail::c_source
