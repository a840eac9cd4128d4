#pragma once

// A test is `TEST(name) { CHECK(...); }`. The first failed check ends it.

#include <cmath>
#include <stdexcept>
#include <string>

#include "base/random.hpp"
#include "base/text.hpp"
#include "simd/level.hpp"

namespace locum::test {

using namespace detail;

bool add_test(const char* name, void (*body)()) noexcept;

inline void check(bool passed, const std::string& what, const char* file, int line) {
  if (!passed) throw std::logic_error(text(file, ":", line, ": ", what));
}

inline void check_below(double value, double limit, const char* what, const char* file, int line) {
  check(value <= limit, text(what, " is ", value, ", above ", limit), file, line);
}

template <class Error, class Action>
bool throws(const Action& action) {
  try {
    action();
  } catch (const Error&) {
    return true;
  }
  return false;
}

/// Calls `body(level)` at each instruction level that this processor runs.
template <class Body>
void at_each_level(const Body& body) {
  for (int number = 0; number <= static_cast<int>(simd::supported_level()); ++number) {
    const auto level = static_cast<simd::Level>(number);
    try {
      body(level);
    } catch (const std::logic_error& error) {
      throw std::logic_error(text(simd::level_name(level), ": ", error.what()));
    }
  }
}

/// Entries uniform in [0, 1).
inline RowMatrix uniform(Index rows, Index cols, std::uint64_t seed = 0) {
  Random random(seed);
  RowMatrix values(rows, cols);
  for (double& value : values.reshaped()) value = random.uniform();
  return values;
}

/// The largest difference; NaN counts as infinite.
inline double gap(const Matrix& a, const Matrix& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols() || !(a - b).allFinite()) return infinity;
  return a.size() == 0 ? 0 : (a - b).cwiseAbs().maxCoeff();
}

}  // namespace locum::test

#define TEST(name)                                                     \
  static void name();                                                  \
  static const bool name##_added = locum::test::add_test(#name, name); \
  static void name()
#define CHECK(condition) locum::test::check((condition), #condition, __FILE__, __LINE__)
#define CHECK_BELOW(value, limit) \
  locum::test::check_below((value), (limit), #value, __FILE__, __LINE__)
