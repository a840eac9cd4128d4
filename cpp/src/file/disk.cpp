#include "file/disk.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <random>
#include <system_error>
#include <utility>

namespace locum::detail {

namespace fs = std::filesystem;

File::File(fs::path path, int flags)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) fail("cannot open");
}

File::~File() { ::close(descriptor_); }

void File::fail(const char* action) const {
  throw fs::filesystem_error(action, path_, std::error_code(errno, std::generic_category()));
}

std::string File::read(std::size_t most) const {
  constexpr std::size_t block = 1U << 16U;
  std::string bytes;
  while (bytes.size() < most) {
    const std::size_t before = bytes.size();
    bytes.resize(before + std::min(block, most - before));
    const ssize_t got = ::read(descriptor_, &bytes[before], bytes.size() - before);
    if (got < 0 && errno != EINTR) fail("cannot read");
    bytes.resize(before + std::max<ssize_t>(got, 0));
    if (got == 0) break;
  }
  return bytes;
}

void File::write_durably(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put = ::write(descriptor_, bytes.data(), bytes.size());
    if (put < 0 && errno != EINTR) fail("cannot write");
    bytes.remove_prefix(std::max<ssize_t>(put, 0));
  }
  // EINVAL: a pipe or device, which has no disk to wait for.
  if (::fsync(descriptor_) != 0 && errno != EINVAL) fail("cannot write");
}

void sync_folder_of(const fs::path& path) {
  const int folder = ::open(fs::absolute(path).parent_path().c_str(), O_RDONLY | O_CLOEXEC);
  if (folder < 0) return;
  ::fsync(folder);
  ::close(folder);
}

void write_atomically(const fs::path& path, std::string_view bytes) {
  std::error_code ignored;
  const fs::file_status existing = fs::status(path, ignored);
  // A device or pipe must be written to, not replaced.
  if (fs::is_other(existing)) return File(path, O_WRONLY).write_durably(bytes);

  const fs::path target = fs::exists(existing) ? fs::canonical(path) : path;
  const fs::path draft =
      target.parent_path() / (".locum-" + std::to_string(std::random_device()()) + ".tmp");
  try {
    File(draft, O_WRONLY | O_CREAT | O_EXCL).write_durably(bytes);
    if (fs::is_regular_file(existing)) fs::permissions(draft, existing.permissions(), ignored);
    fs::rename(draft, target);
  } catch (const fs::filesystem_error& error) {
    fs::remove(draft, ignored);
    throw fs::filesystem_error("cannot write", path, error.code());
  }
  sync_folder_of(target);
}

}  // namespace locum::detail
