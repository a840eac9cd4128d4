#pragma once

namespace locum::test {

/// Whether `allocations` works on this platform.
bool counts_allocations();
/// How many blocks this thread has taken from the heap, through `new`, Eigen or `malloc`.
long allocations();

}  // namespace locum::test
