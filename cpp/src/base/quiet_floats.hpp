#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#else
#include <cfenv>
#endif

namespace locum::detail {

/// Masks floating-point traps on this thread and those that it starts, and afterwards puts back the
/// host's traps and flags. NaN marks what is not known, infinity what is rejected, and vector loops
/// compute lanes that they discard: none of that may stop a solver built with -ffpe-trap.
class QuietFloats {
 public:
  QuietFloats(const QuietFloats&) = delete;
  QuietFloats& operator=(const QuietFloats&) = delete;

#ifdef __SSE2__
  // <cfenv> also saves the x87 unit, which takes longer than evaluating a small model.
  QuietFloats() { _mm_setcsr(saved_ | _MM_MASK_MASK); }
  ~QuietFloats() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#else
  QuietFloats() { std::feholdexcept(&saved_); }
  ~QuietFloats() { std::fesetenv(&saved_); }

 private:
  std::fenv_t saved_{};
#endif
};

}  // namespace locum::detail
