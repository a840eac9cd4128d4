#pragma once

#include "sampling/journal.hpp"
#include "sampling/ledger.hpp"

namespace locum::detail {

/// What a sampler or an optimiser keeps: a ledger, its journal if it has one, and warnings.
class Book {
 public:
  Book(const Bounds& bounds, const LevelNames& levels)
      : bounds_(bounds), levels_(levels), ledger_(bounds, levels) {}

  /// Resumes from this journal, and writes to it from now on. An empty path is none.
  void open(const std::filesystem::path& path, bool coarse = false);
  void close();

  const Ledger& ledger() const { return ledger_; }
  /// An event for each run. If the journal cannot be written, they are kept and it throws.
  void record(Event::Kind kind, const std::vector<Run>& runs);

  void warn(std::string warning) { warnings_.push_back(std::move(warning)); }
  std::vector<std::string> take_warnings();

 private:
  Bounds bounds_;
  LevelNames levels_;
  Ledger ledger_;
  std::unique_ptr<Journal> journal_;
  bool closed_ = false;
  std::vector<std::string> warnings_;
};

/// A run for each row, with no result.
std::vector<Run> runs_at(const Array& x);
std::vector<Run> runs_at(const Array& x, const Array& y, const Array& gradients);

}  // namespace locum::detail
