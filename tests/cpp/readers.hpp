#pragma once

// What the fuzzers do with one input. Each reader may refuse it with the library's own exceptions;
// any other exception, like a crash, is a fault.

#include <string>
#include <string_view>
#include <vector>

namespace locum::test {

struct FileReader {
  /// Valid inputs to mutate.
  std::vector<std::string> (*seeds)();
  /// Reads the input and uses what it holds. Returns whether it was accepted.
  bool (*exercise)(std::string_view input);
};

/// An input that does not begin like a model file is taken as the payload of one, and is given the
/// right length and checksum, so that mutations reach the code behind them.
extern const FileReader model_reader;
extern const FileReader journal_reader;

}  // namespace locum::test
