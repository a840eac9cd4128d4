#pragma once

#include <sstream>
#include <string>

#include "base/types.hpp"

namespace locum::detail {

/// The pieces joined, with numbers to three digits whatever the locale.
template <class... Pieces>
std::string text(const Pieces&... pieces) {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(3);
  (stream << ... << pieces);
  return stream.str();
}

/// Throws an InputError made of the pieces unless the condition holds.
template <class... Pieces>
void require(bool condition, const Pieces&... pieces) {
  if (!condition) throw InputError(text(pieces...));
}

/// The shortest text that gives back the number.
std::string exact_text(double value);

/// "row 4", or "rows 4, 7, 9", cut short when there are many.
std::string name_rows(const Indices& rows);

/// Refuses an array that holds an infinity or, unless allowed, a NaN, naming the rows.
void require_finite(const Array& values, const char* name, bool allow_nan = false);

}  // namespace locum::detail
