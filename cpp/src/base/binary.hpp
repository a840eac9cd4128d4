#pragma once

// The primitives of the model file, all little-endian. See docs/file-formats.md.

#include <cstdint>
#include <string>
#include <string_view>

#include "base/types.hpp"

namespace locum::detail {

class Writer {
 public:
  void integer(std::int64_t value);
  void number(double value);
  void string(std::string_view value);
  void strings(const std::vector<std::string>& values);
  void integers(const Indices& values);
  /// Rows, columns, then the entries row by row.
  void matrix(const Array& values);

  /// Ends a record of version 2: no optional fields follow.
  void no_extensions() { integer(0); }

  std::string& bytes() { return bytes_; }

 private:
  std::string bytes_;
};

/// Throws a FormatError for anything out of range, before allocating for it.
class Reader {
 public:
  static constexpr Index any = -1;

  explicit Reader(std::string_view bytes, Index version = 1) : rest_(bytes), version_(version) {}

  /// Of the file's format.
  Index version() const { return version_; }
  /// The list of optional fields that ends a record from version 2 on. Any is from a later release.
  void no_extensions();

  /// An integer in [low, high].
  Index integer(Index low, Index high);
  bool flag() { return integer(0, 1) == 1; }
  /// The length of a list whose items take at least `item_bytes` each.
  Index length(Index item_bytes = 8);
  /// A finite number.
  double number();
  std::string string();
  std::vector<std::string> strings();
  Indices integers(Index low, Index high);
  /// A matrix that may hold NaN or infinities.
  Array array(Index rows = any, Index cols = any);
  /// A matrix of finite numbers.
  RowMatrix matrix(Index rows = any, Index cols = any);
  Vector vector(Index size = any) { return matrix(size, 1); }

  bool finished() const { return rest_.empty(); }
  /// Throws unless the condition holds.
  static void expect(bool condition, const char* what);

 private:
  std::uint64_t word();

  std::string_view rest_;
  Index version_;
};

/// The CRC-32 of zlib and PNG.
std::uint32_t crc32(std::string_view bytes);

}  // namespace locum::detail
