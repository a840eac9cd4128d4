#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "locum/array.hpp"

namespace locum::detail {

/// The threads of one call, which share the chunks of loops nested to any depth.
///
/// A free thread joins the outermost loop that has chunks left. One that waits for the end of its
/// own loop helps only with the loops nested in it, so it is never held up by unrelated work.
/// Threads start when they are first needed, sleep rather than spin, and end with the outermost
/// loop: there is no pool for `fork` to break.
class Team {
 public:
  struct Loop {
    Index total, chunk;
    /// The most threads that are worth waking, beside the caller's.
    int helpers;
    const std::function<void(Index, Index)>& work;
    /// Called now and then by the caller while it waits. It may throw.
    const std::function<void()>& poll;
  };

  explicit Team(int threads) : most_workers_(threads - 1) {}

  /// Returns when every chunk has ended. Of those that throw, the first one's exception is passed
  /// on, whichever was thrown first in time.
  void run(const Loop& loop);

  /// Unwinds a chunk because of an exception elsewhere, which takes precedence.
  struct Cancelled : std::exception {};

 private:
  struct Job;
  void post(Job& job);
  void drain(Job& job);
  void fail(Job& job, Index chunk);
  /// Works on an open job within `ancestor`, or on any if that is null. False if there is none.
  bool help(const Job* ancestor, std::unique_lock<std::mutex>& lock);
  void serve();
  void dismiss();

  static thread_local Job* running;

  int most_workers_;
  std::mutex mutex_;
  std::condition_variable for_idle_, for_waiting_;
  std::vector<Job*> open_;  ///< Oldest first.
  std::vector<std::thread> workers_;
  int idle_ = 0;
  bool closing_ = false;
};

}  // namespace locum::detail
