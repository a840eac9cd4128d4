#include "base/binary.hpp"

#include <array>
#include <cmath>
#include <cstring>

namespace locum::detail {
namespace {

constexpr Index word_bytes = 8;
/// Bounds the other side of an empty matrix, whose size the file's length does not.
constexpr Index longest_side = Index{1} << 31U;

std::uint64_t little_endian(std::uint64_t word) {
  return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}

template <class To, class From>
To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

}  // namespace

void Writer::integer(std::int64_t value) {
  const auto encoded =
      same_bits<std::array<char, word_bytes>>(little_endian(static_cast<std::uint64_t>(value)));
  bytes_.append(encoded.data(), encoded.size());
}

void Writer::number(double value) { integer(same_bits<std::int64_t>(value)); }

void Writer::string(std::string_view value) {
  integer(count(value));
  bytes_ += value;
}

void Writer::strings(const std::vector<std::string>& values) {
  integer(count(values));
  for (const std::string& value : values) string(value);
}

void Writer::integers(const Indices& values) {
  integer(count(values));
  for (const Index value : values) integer(value);
}

void Writer::matrix(const Array& values) {
  integer(values.rows());
  integer(values.cols());
  for (Index i = 0; i < values.size(); ++i) number(values.data()[i]);
}

void Reader::expect(bool condition, const char* what) {
  if (!condition) throw FormatError(std::string("the model file is damaged: ") + what);
}

void Reader::no_extensions() {
  if (version_ < 2 || length() == 0) return;
  throw FormatError("the model file holds '" + string() +
                    "', which is newer than this Locum reads; upgrade Locum");
}

std::uint64_t Reader::word() {
  expect(count(rest_) >= word_bytes, "it ends too soon");
  std::uint64_t value = 0;
  std::memcpy(&value, rest_.data(), word_bytes);
  rest_.remove_prefix(word_bytes);
  return little_endian(value);
}

Index Reader::integer(Index low, Index high) {
  const auto value = static_cast<Index>(word());
  expect(low <= value && value <= high, "a size or code is out of range");
  return value;
}

Index Reader::length(Index item_bytes) {
  return integer(0, (count(rest_) - word_bytes) / item_bytes);
}

double Reader::number() {
  const auto value = same_bits<double>(word());
  expect(std::isfinite(value), "a number is not finite");
  return value;
}

std::string Reader::string() {
  const Index size = length(1);
  std::string value(rest_.substr(0, size));
  rest_.remove_prefix(size);
  return value;
}

std::vector<std::string> Reader::strings() {
  std::vector<std::string> values(length());
  for (std::string& value : values) value = string();
  return values;
}

Indices Reader::integers(Index low, Index high) {
  Indices values(length());
  for (Index& value : values) value = integer(low, high);
  return values;
}

Array Reader::array(Index rows, Index cols) {
  rows = rows == any ? integer(0, longest_side) : integer(rows, rows);
  cols = cols == any ? integer(0, longest_side) : integer(cols, cols);
  expect(real(rows) * real(cols) <= real(count(rest_) / word_bytes), "it ends too soon");
  Array values(rows, cols);
  for (Index i = 0; i < values.size(); ++i) values.data()[i] = same_bits<double>(word());
  return values;
}

RowMatrix Reader::matrix(Index rows, Index cols) {
  const Array values = array(rows, cols);
  expect(values.size() == 0 || values.matrix().allFinite(), "a number is not finite");
  return values.matrix();
}

std::uint32_t crc32(std::string_view bytes) {
  static constexpr auto table = [] {
    std::array<std::uint32_t, 256> entries{};
    for (std::uint32_t byte = 0; byte < entries.size(); ++byte) {
      std::uint32_t crc = byte;
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) * 0xedb88320U);
      entries[byte] = crc;
    }
    return entries;
  }();
  std::uint32_t crc = ~0U;
  for (const char byte : bytes) {
    crc = table[(crc ^ static_cast<unsigned char>(byte)) & 0xffU] ^ (crc >> 8U);
  }
  return ~crc;
}

}  // namespace locum::detail
