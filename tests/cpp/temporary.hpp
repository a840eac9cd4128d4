#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

namespace locum::test {

/// A file in the temporary folder, removed with this.
class TemporaryFile {
 public:
  explicit TemporaryFile(std::string_view bytes) {
    static int made = 0;
    path_ = std::filesystem::temp_directory_path() /
            ("locum-test-" + std::to_string(::getpid()) + "-" + std::to_string(made++));
    std::ofstream(path_, std::ios::binary) << bytes;
  }
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile() { ::unlink(path_.c_str()); }

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace locum::test
