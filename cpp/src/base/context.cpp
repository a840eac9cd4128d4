#include "base/context.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

#include "base/text.hpp"

namespace locum::detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto report_interval = std::chrono::milliseconds(50);
constexpr double chunk_nanoseconds = 5e4;
// Starting and joining a thread costs some tens of microseconds.
constexpr double nanoseconds_per_thread = 2e5;

thread_local bool inside_parallel_for = false;

/// Unwinds a worker once the calling thread has been cancelled.
struct Cancelled : std::exception {};

int available_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace

struct Context::Shared {
  std::function<void(double)> progress;
  std::thread::id caller = std::this_thread::get_id();
  Clock::time_point last_report = Clock::now();
  double done = 0;
  std::atomic<bool> cancelled{false};
};

Context::Context(const Control& control) : shared_(std::make_shared<Shared>()) {
  require(control.threads >= 0, "threads must be positive, not ", control.threads);
  threads_ = control.threads > 0 ? control.threads : available_cores();
  shared_->progress = control.progress;
}

Context Context::stage(double from, double to) const {
  Context part = *this;
  part.from_ = from_ + from * (to_ - from_);
  part.to_ = from_ + to * (to_ - from_);
  return part;
}

void Context::advance(double fraction) const {
  Shared& shared = *shared_;
  if (shared.cancelled) throw Cancelled();
  if (!shared.progress || std::this_thread::get_id() != shared.caller) return;
  shared.done = std::max(shared.done, from_ + fraction * (to_ - from_));
  if (Clock::now() - shared.last_report < report_interval) return;
  try {
    shared.progress(shared.done);
  } catch (...) {
    shared.cancelled = true;
    throw;
  }
  shared.last_report = Clock::now();
}

void Context::parallel_for(Index total, double nanoseconds,
                           const std::function<void(Index, Index)>& work) const {
  if (total <= 0) return;
  const auto chunk = static_cast<Index>(
      std::clamp(chunk_nanoseconds / std::max(nanoseconds, 1.0), 1.0, real(total)));
  const double worthwhile = std::min(real(total) * nanoseconds / nanoseconds_per_thread,
                                     real(std::min<Index>(threads_, (total + chunk - 1) / chunk)));
  const int helpers = inside_parallel_for ? 0 : static_cast<int>(worthwhile) - 1;

  std::atomic<Index> next{0};
  std::exception_ptr failure;
  std::mutex failure_mutex;
  const auto drain = [&](bool is_caller) {
    const bool was_inside = inside_parallel_for;
    inside_parallel_for = was_inside || helpers > 0;
    try {
      for (Index begin = next.fetch_add(chunk); begin < total; begin = next.fetch_add(chunk)) {
        work(begin, std::min(begin + chunk, total));
        poll();
      }
    } catch (...) {
      next = total;
      const std::lock_guard lock(failure_mutex);
      if (!failure || is_caller) failure = std::current_exception();
    }
    inside_parallel_for = was_inside;
  };

  std::vector<std::thread> pool;
  pool.reserve(std::max(helpers, 0));
  for (int i = 0; i < helpers; ++i) {
    try {
      pool.emplace_back(drain, false);
    } catch (const std::system_error&) {
      break;  // The threads that did start share the work.
    }
  }
  drain(true);
  for (std::thread& thread : pool) thread.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace locum::detail
