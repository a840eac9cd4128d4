#pragma once

#include <functional>
#include <memory>

#include "base/types.hpp"
#include "locum/options.hpp"

namespace locum::detail {

/// One call's threads, progress and cancellation. Copies are cheap and share the call's state.
///
/// Threads live only within `parallel_for`. With no pool there is nothing for `fork` to break, and
/// nothing spins while LAPACK's threads work.
class Context {
 public:
  explicit Context(const Control& control = {});

  int threads() const { return threads_; }
  /// A context whose progress from 0 to 1 is this one's from `from` to `to`.
  Context stage(double from, double to) const;
  /// Stage `index` of `total` equal ones.
  Context step(Index index, Index total) const {
    return stage(real(index) / real(total), real(index + 1) / real(total));
  }
  /// Reports progress, and throws if the call has been cancelled. Any thread may call it.
  void advance(double fraction) const;
  void poll() const { advance(0); }

  /// Calls `work(begin, end)` over [0, total) in chunks, on several threads if that pays.
  /// `nanoseconds` is the rough cost of one item. Chunks do not depend on the number of threads,
  /// so neither do results. A nested call runs on its caller's thread.
  void parallel_for(Index total, double nanoseconds,
                    const std::function<void(Index, Index)>& work) const;

 private:
  struct Shared;
  std::shared_ptr<Shared> shared_;
  int threads_ = 1;
  double from_ = 0;
  double to_ = 1;
};

}  // namespace locum::detail
