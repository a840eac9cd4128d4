#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "base/serial_blas.hpp"
#include "base/types.hpp"
#include "locum/options.hpp"

namespace locum::detail {

/// One call's threads, progress and cancellation. Copies are cheap and share the call's state.
///
/// The call lasts until the last copy ends, and must not outlive one that began before it on the
/// same thread. Meanwhile floating-point traps are masked.
class Context {
 public:
  explicit Context(const Control& control = {});
  /// The call that this thread is working for, with no share in its progress; or else a new one.
  static Context current();

  int threads() const;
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
  /// so neither do results. Nested loops share the same threads.
  void parallel_for(Index total, double nanoseconds,
                    const std::function<void(Index, Index)>& work) const;

  /// The results of `task(i, stage)` for i below `total`. The tasks are independent and long, and
  /// each needs about `bytes`. Where memory is short they take turns, and share out their loops.
  template <class Task>
  auto tasks(Index total, double bytes, const Task& task) const {
    using Result = decltype(task(total, *this));
    std::vector<std::optional<Result>> slots(total);
    run_tasks(total, bytes, [&](Index i) { slots[i].emplace(task(i, step(i, total))); });
    std::vector<Result> results;
    results.reserve(total);
    for (std::optional<Result>& slot : slots) {
      if (slot) results.push_back(std::move(*slot));
    }
    return results;
  }

  /// Keeps the BLAS off its own threads for the rest of the call.
  void hold(BlasThreads blas) const;

 private:
  struct Shared;
  explicit Context(std::shared_ptr<Shared> shared) : shared_(std::move(shared)), to_(0) {}
  void run_tasks(Index total, double bytes, const std::function<void(Index)>& task) const;

  static thread_local Shared* working_for;

  std::shared_ptr<Shared> shared_;
  double from_ = 0;
  double to_ = 1;
};

}  // namespace locum::detail
