#include "base/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "base/text.hpp"

namespace locum::detail {

double memory_limit() {
  double bytes = real(sysconf(_SC_PHYS_PAGES)) * real(sysconf(_SC_PAGESIZE));
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    double container = 0;
    if (std::ifstream(path) >> container && container > 0) bytes = std::min(bytes, container);
  }
  rlimit process{};
  if (getrlimit(RLIMIT_AS, &process) == 0 && process.rlim_cur != RLIM_INFINITY) {
    bytes = std::min(bytes, static_cast<double>(process.rlim_cur));
  }
  // The rest is for the host program and the system.
  return 0.75 * bytes;
}

void require_memory(double bytes, const std::string& what, const std::string& remedy) {
  constexpr double always_fits = 1e8;
  if (bytes <= always_fits) return;
  const double limit = memory_limit();
  if (bytes <= limit) return;
  throw TooLargeError(text(what, " needs about ", bytes / 1e9, " GB of memory, and ", limit / 1e9,
                           " GB can be used; ", remedy));
}

}  // namespace locum::detail
