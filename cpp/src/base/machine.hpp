#pragma once

#include <limits>
#include <string>

namespace locum::detail {

/// The tightest limits of a process's control groups and of all those above them.
struct GroupLimits {
  double bytes = std::numeric_limits<double>::infinity();
  double cores = std::numeric_limits<double>::infinity();
};

/// Reads this process's limits, of version 1 or 2. `root` goes before /proc and /sys, for tests.
GroupLimits group_limits(const std::string& root = "");

/// How many threads can run at once, by affinity and CPU quota. The quota is read only once.
int available_cores();

/// The least of the machine's memory, the control groups' limit and ulimit's, in bytes.
double available_memory();

}  // namespace locum::detail
