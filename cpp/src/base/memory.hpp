#pragma once

#include <string>

namespace locum::detail {

/// The bytes that one job may take: most of what the machine, container and ulimit allow.
double memory_limit();

/// Throws a TooLargeError, "<what> needs about N GB ...; <remedy>", if `bytes` exceeds the limit.
void require_memory(double bytes, const std::string& what, const std::string& remedy);

}  // namespace locum::detail
