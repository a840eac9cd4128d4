#include "sampling/journal.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "base/text.hpp"
#include "sampling/ledger.hpp"

namespace locum::detail {
namespace {

namespace fs = std::filesystem;

bool try_lock(const File& file) { return ::flock(file.descriptor(), LOCK_EX | LOCK_NB) == 0; }

/// A mapping that keeps the open file alive in this process alone; null if there can be none.
void* private_hold([[maybe_unused]] const File& file) {
#ifdef MADV_DONTFORK
  void* mapping = ::mmap(nullptr, 1, PROT_NONE, MAP_PRIVATE, file.descriptor(), 0);
  if (mapping == MAP_FAILED) return nullptr;
  if (::madvise(mapping, 1, MADV_DONTFORK) == 0) return mapping;
  ::munmap(mapping, 1);
#endif
  return nullptr;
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
    Ledger(contents.bounds).check(contents.events);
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

FileLock::FileLock(const fs::path& path, const File& file) : owner_(::getpid()) {
  const auto refuse_if = [&](bool taken) {
    require(!taken, "journal ", path.string(), " is in use by another process or Sampler; ",
            "wait for it, close it, or choose another file");
  };
  {
    const File holder(path, O_RDWR);
    held_ = try_lock(holder);
    refuse_if(!held_ && errno == EWOULDBLOCK);
    if (!held_) return;
    mapping_ = private_hold(holder);
  }
  // If closing the holder did release the lock, the descriptor takes it.
  refuse_if(!try_lock(file) && mapping_ == nullptr);
}

FileLock::~FileLock() {
  if (mapping_ != nullptr && ::getpid() == owner_) ::munmap(mapping_, 1);
}

Journal::Journal(const fs::path& path, const Bounds& bounds)
    : file_(ordinary(path), O_RDWR | O_CREAT | O_APPEND), lock_(path, file_) {
  const std::string bytes = file_.read(), header = journal_header(bounds);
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
            bounds_in(journal_header(contents.bounds)), ", not ", bounds_in(header),
            "; use those bounds, or another file");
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
    if (event.kind == Event::Kind::run) runs.push_back(std::move(event.run));
  }
  return runs;
}

}  // namespace locum::detail
