// Runs every test, or those whose names contain the first argument.
#include <iostream>
#include <map>

#include "check.hpp"

namespace {
std::map<std::string, void (*)()>& registry() {
  static std::map<std::string, void (*)()> tests;
  return tests;
}
}  // namespace

bool locum::test::add_test(const char* name, void (*body)()) noexcept {
  return registry().emplace(name, body).second;
}

int main(int argc, char** argv) {
  int passed = 0, failed = 0;
  for (const auto& [name, body] : registry()) {
    if (argc > 1 && name.find(argv[1]) == std::string::npos) continue;
    try {
      body();
      ++passed;
    } catch (const std::exception& error) {
      std::cout << "FAILED " << name << ": " << error.what() << '\n';
      ++failed;
    }
  }
  std::cout << passed << " passed, " << failed << " failed\n";
  return failed == 0 && passed > 0 ? 0 : 1;
}
