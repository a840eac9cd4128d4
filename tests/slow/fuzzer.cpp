// libFuzzer's entry points:  locum_fuzzer --model|--journal CORPUS [libFuzzer's options]
// If CORPUS is a folder, valid files are put in it first.
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <stdexcept>

#include "../cpp/readers.hpp"

namespace {
const locum::test::FileReader* reader = nullptr;
}

// NOLINTBEGIN(*-identifier-naming, *-non-const-parameter): libFuzzer's own signatures.
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  const std::string choice = *argc > 2 ? (*argv)[1] : "";
  if (choice != "--model" && choice != "--journal") {
    throw std::invalid_argument("give --model or --journal, then a folder or a file");
  }
  reader = choice == "--model" ? &locum::test::model_reader : &locum::test::journal_reader;
  const std::filesystem::path corpus = (*argv)[2];
  if (!std::filesystem::is_directory(corpus)) return 0;
  int number = 0;
  for (const std::string& seed : reader->seeds()) {
    std::ofstream(corpus / ("seed" + std::to_string(number++)), std::ios::binary) << seed;
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  reader->exercise({reinterpret_cast<const char*>(data), size});
  return 0;
}
// NOLINTEND(*-identifier-naming, *-non-const-parameter)
