#pragma once

namespace locum::detail {

/// The functions that read and set a BLAS's number of threads; null if they are not known.
struct BlasThreads {
  int (*get)() = nullptr;
  void (*set)(int) = nullptr;
};

/// While any of these lives, the BLAS works on its caller's thread alone. The last one to end puts
/// the host's setting back.
///
/// Locum splits large operations among its own threads. The BLAS's pool would fight those, spin
/// beside other programs and round differently for each size, and OpenBLAS 0.3.30's deadlocks in
/// dgetrf after a fork.
class SerialBlas {
 public:
  explicit SerialBlas(BlasThreads threads);
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;
  ~SerialBlas();

 private:
  int generation_;
};

}  // namespace locum::detail
