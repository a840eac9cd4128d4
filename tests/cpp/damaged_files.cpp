// A short, seeded run of the fuzzers' work; tests/slow/fuzz does the long one.
#include <array>
#include <cstring>

#include "check.hpp"
#include "readers.hpp"

namespace locum::test {
namespace {

std::string bytes_of(double number, bool as_integer) {
  std::string bytes(8, '\0');
  const auto integer = static_cast<std::int64_t>(as_integer ? number : 0);
  std::memcpy(bytes.data(), as_integer ? static_cast<const void*>(&integer) : &number, 8);
  return bytes;
}

/// Where the next small integer, which is a size or a code, begins.
std::size_t next_size(const std::string& bytes, std::size_t from) {
  const std::size_t zeros = bytes.find(std::string(7, '\0'), from + 1);
  return zeros == std::string::npos ? from : zeros - 1;
}

std::string mutated(std::string bytes, Random& random) {
  constexpr std::array sizes{-1., 0., 1., 2., 3., 7., 100., 0x1p31, 0x1p62};
  constexpr std::array numbers{0., -1., 5e-324, 1e-300, 1e300, -1.7e308, not_known, infinity};
  constexpr std::array words{"null", "[", "[]", "{}", "\"", "\n", "1e999", "-", ",", "true"};
  const auto pick = [&](const auto& items) { return items[random.below(count(items))]; };
  const auto at = static_cast<std::size_t>(random.below(count(bytes)));
  const auto length = static_cast<std::size_t>(1 + random.below(24));
  switch (random.below(7)) {
    case 0:
      bytes[at] = static_cast<char>(static_cast<unsigned>(bytes[at]) ^ (1U << (length % 8)));
      return bytes;
    case 1:
      return bytes.replace(next_size(bytes, at), 8, bytes_of(pick(sizes), true));
    case 2:
      return bytes.replace(std::min(next_size(bytes, at) + 8 * length, bytes.size()), 8,
                           bytes_of(pick(numbers), false));
    case 3:
      return bytes.replace(at, length % 4, pick(words));
    case 4:
      return bytes.erase(at, length);
    case 5:
      return bytes.insert(at, bytes.substr(random.below(count(bytes)), length));
    default:
      return bytes.substr(0, at);
  }
}

void survives(const FileReader& reader, int rounds) {
  Random random;
  int accepted = 0, refused = 0;
  for (const std::string& seed : reader.seeds()) {
    CHECK(reader.exercise(seed));
    for (int round = 0; round < rounds; ++round) {
      ++(reader.exercise(mutated(seed, random)) ? accepted : refused);
    }
  }
  // Otherwise the mutations are stopped at the door, or are harmless.
  CHECK(10 * accepted > refused && 10 * refused > accepted);
}

TEST(damaged_model_files_are_refused_or_usable) { survives(model_reader, 400); }
TEST(damaged_journals_are_refused_or_usable) { survives(journal_reader, 3000); }

}  // namespace
}  // namespace locum::test
