#include "simd/level.hpp"

#include <algorithm>
#include <cstdlib>
#include <string>

#include "locum/errors.hpp"
#include "simd/helmholtz_loops.hpp"
#include "simd/kernel_loops.hpp"
#include "simd/triangle_loops.hpp"

namespace locum::detail::simd {
namespace {

Level capped_level() {
  const char* cap = std::getenv("LOCUM_SIMD");
  if (cap == nullptr || *cap == '\0') return supported_level();
  for (const Level level : {Level::baseline, Level::avx2, Level::avx512}) {
    if (std::string(cap) == level_name(level)) return std::min(level, supported_level());
  }
  throw InputError("LOCUM_SIMD must be baseline, avx2 or avx512, not '" + std::string(cap) + "'");
}

}  // namespace

Level supported_level() {
#ifdef LOCUM_X86
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return Level::baseline;
  const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
  return wide ? Level::avx512 : Level::avx2;
#else
  return Level::baseline;
#endif
}

Level active_level() {
  static const Level level = capped_level();
  return level;
}

const char* level_name(Level level) {
  if (level == Level::avx512) return "avx512";
  return level == Level::avx2 ? "avx2" : "baseline";
}

const KernelLoops& kernel_loops(Level level) { return LOCUM_LOOPS_AT(level, kernel_table); }

const TriangleLoops& triangle_loops(Level level) { return LOCUM_LOOPS_AT(level, triangle_table); }

const HelmholtzLoops& helmholtz_loops(Level level) {
  return LOCUM_LOOPS_AT(level, helmholtz_table);
}

}  // namespace locum::detail::simd
