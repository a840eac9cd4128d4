#pragma once

#include <sys/types.h>

#include "file/disk.hpp"
#include "sampling/journal_format.hpp"

namespace locum::detail {

/// An exclusive lock on a file, which ends with its process.
///
/// It is taken on the descriptor that reads and writes, since SMB bars all others from a locked
/// file. A forked worker would share that, and keep the lock after its parent was killed, so it is
/// given a descriptor of its own.
class FileLock {
 public:
  /// Throws an InputError if another holds it. `file` is open at `path`, and must outlive this.
  FileLock(const std::filesystem::path& path, const File& file);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

  /// False on a file system without locks.
  bool held() const { return held_; }

 private:
  static void reopen_all_in_child();

  std::filesystem::path path_;
  int descriptor_;
  pid_t owner_;
  bool held_ = true;
};

/// A study's file, locked for as long as this lives.
class Journal {
 public:
  /// Creates the file, or reads it and refuses it if it has other bounds or levels.
  Journal(const std::filesystem::path& path, const Bounds& bounds, const LevelNames& levels,
          bool coarse = false);

  bool locked() const { return lock_.held(); }
  /// What the file held when it was opened.
  std::vector<Event> take_events() { return std::move(events_); }
  /// Returns once they are on the disk. If it throws, the next call writes them too.
  void append(const std::vector<Event>& events);

 private:
  File file_;
  FileLock lock_;
  std::vector<Event> events_;
  std::size_t length_ = 0;  ///< Of the part that is known to be whole.
  bool torn_ = false;
  std::string unwritten_;
};

/// The finished runs of a journal, in order, but for coarse ones. It takes no lock, so the study
/// may still be running.
std::vector<Run> read_journal(const std::filesystem::path& path);

}  // namespace locum::detail
