#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace locum::detail {

/// An open file descriptor. Every failure throws a filesystem_error that names the path.
class File {
 public:
  /// `flags` and `mode` are those of open(2).
  File(std::filesystem::path path, int flags, unsigned mode = 0666);
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  int descriptor() const { return descriptor_; }
  /// Up to `most` bytes from the current position; fewer only at the end of the file.
  std::string read(std::size_t most = std::string::npos) const;
  /// Writes all the bytes and waits until they are on the disk.
  void write_durably(std::string_view bytes) const;
  /// Throws for the current errno.
  [[noreturn]] void fail(const char* action) const;

 private:
  std::filesystem::path path_;
  int descriptor_;
};

/// Makes the creation or renaming of `path` survive a power cut, where the file system can.
void sync_folder_of(const std::filesystem::path& path);

/// Afterwards `path` holds either all the bytes or what it held before, with the same owner, group
/// and permissions. Links are followed. A file that may be written but not replaced is overwritten,
/// which only a crash can leave half done. A pipe, a device or /dev/fd/N is written to as it
/// stands.
void write_atomically(const std::filesystem::path& path, std::string_view bytes);

/// Throws if `write_atomically` would be refused, and changes nothing.
void require_writable(const std::filesystem::path& path);

}  // namespace locum::detail
