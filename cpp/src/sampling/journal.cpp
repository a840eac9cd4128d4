#include "sampling/journal.hpp"

#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <utility>

#include "base/text.hpp"
#include "sampling/ledger.hpp"

namespace locum::detail {
namespace {

namespace fs = std::filesystem;

struct HeldLocks {
  std::mutex mutex;
  std::vector<const FileLock*> all;
};

HeldLocks& held_locks() {
  // Never destroyed, since a Sampler may be static too.
  static auto* const locks = new HeldLocks;
  return *locks;
}

fs::path ordinary(const fs::path& path) {
  std::error_code ignored;
  require(!fs::is_other(fs::status(path, ignored)), "journal ", path.string(),
          " must be an ordinary file, not a device or pipe");
  return path;
}

JournalContents contents_of(const fs::path& path, std::string_view bytes) {
  try {
    JournalContents contents = parse_journal(bytes);
    Ledger(contents.bounds, contents.levels).check(contents.events);
    return contents;
  } catch (const std::invalid_argument& error) {
    throw FormatError(text("journal ", path.string(), " cannot be read: ", error.what()));
  }
}

std::string_view bounds_in(const std::string& header) {
  const std::size_t first = header.find('[');
  return std::string_view(header).substr(first, header.rfind(']') + 1 - first);
}

}  // namespace

FileLock::FileLock(const fs::path& path, const File& file)
    : path_(fs::absolute(path)), descriptor_(file.descriptor()), owner_(::getpid()) {
  HeldLocks& locks = held_locks();
  [[maybe_unused]] static const int registered = ::pthread_atfork(
      [] { held_locks().mutex.lock(); }, [] { held_locks().mutex.unlock(); }, reopen_all_in_child);
  const std::lock_guard guard(locks.mutex);
  held_ = ::flock(descriptor_, LOCK_EX | LOCK_NB) == 0;
  // SMB answers EACCES.
  const bool taken = !held_ && (errno == EWOULDBLOCK || errno == EACCES);
  require(!taken, "journal ", path.string(), " is in use by another process or Sampler; ",
          "wait for it, close it, or choose another file");
  if (held_) locks.all.push_back(this);
}

FileLock::~FileLock() {
  HeldLocks& locks = held_locks();
  const std::lock_guard guard(locks.mutex);
  locks.all.erase(std::remove(locks.all.begin(), locks.all.end(), this), locks.all.end());
  // Closing is not enough while a child that has just been started still shares the descriptor.
  if (held_ && ::getpid() == owner_) ::flock(descriptor_, LOCK_UN);
}

void FileLock::reopen_all_in_child() {
  HeldLocks& locks = held_locks();
  for (const FileLock* lock : locks.all) {
    int own = ::open(lock->path_.c_str(), O_RDWR | O_APPEND);
    // If the file has been moved, the child's writes fail.
    if (own < 0) own = ::open("/dev/null", O_RDONLY);
    if (own < 0) continue;
    ::dup2(own, lock->descriptor_);
    ::fcntl(lock->descriptor_, F_SETFD, FD_CLOEXEC);
    ::close(own);
  }
  locks.all.clear();
  locks.mutex.unlock();
}

Journal::Journal(const fs::path& path, const Bounds& bounds, const LevelNames& levels, bool coarse)
    : file_(ordinary(path), O_RDWR | O_CREAT | O_APPEND), lock_(path, file_) {
  const std::string bytes = file_.read(), header = journal_header(bounds, levels, coarse);
  JournalContents contents = contents_of(path, bytes);
  events_ = std::move(contents.events);
  length_ = contents.length;
  torn_ = length_ < bytes.size();
  if (contents.bounds.empty()) {
    unwritten_ = header;
  } else {
    const auto same = [](Interval a, Interval b) { return a.low == b.low && a.high == b.high; };
    require(std::equal(bounds.begin(), bounds.end(), contents.bounds.begin(), contents.bounds.end(),
                       same),
            "journal ", path.string(), " belongs to a study with bounds ",
            bounds_in(journal_header(contents.bounds, {})), ", not ",
            bounds_in(journal_header(bounds, {})), "; use those bounds, or another file");
    require(contents.levels == levels, "journal ", path.string(), " belongs to a study with other ",
            "categories or levels; use those in its first line, in their order, or another file");
    if (bytes[length_ - 1] != '\n') unwritten_ = "\n";
  }
  append({});
  sync_folder_of(path);
}

void Journal::append(const std::vector<Event>& events) {
  for (const Event& event : events) unwritten_ += journal_line(event);
  if (torn_ && ::ftruncate(file_.descriptor(), static_cast<off_t>(length_)) != 0) {
    file_.fail("cannot write");
  }
  torn_ = true;  // Until the write is known to be whole.
  file_.write_durably(unwritten_);
  torn_ = false;
  length_ += unwritten_.size();
  unwritten_.clear();
}

std::vector<Run> read_journal(const fs::path& path) {
  std::vector<Run> runs;
  for (Event& event : contents_of(path, File(ordinary(path), O_RDONLY).read()).events) {
    if (event.kind == Event::Kind::run && !event.run.coarse) runs.push_back(std::move(event.run));
  }
  return runs;
}

}  // namespace locum::detail
