#include "linalg/lapack.hpp"

#include <cstddef>

#ifdef LOCUM_LINKS_LAPACK
// Declared without parameters: `with_lengths` gives each its true type.
extern "C" {
void dgemm_();
void dsyrk_();
void dtrsm_();
void dtrmm_();
void dpotrf_();
void dtrtri_();
void dlauum_();
void dgetrf_();
void dsyevd_();
void dgesdd_();
}
#endif

namespace locum::detail {
namespace {

#ifdef LOCUM_LINKS_LAPACK
/// Fortran passes the length of each character argument after all the others. No routine here has
/// more than four, and one with fewer ignores the rest.
template <void (*Routine)(), class... Arguments>
void with_lengths(Arguments... arguments) {
  using Length = std::size_t;
  void (*volatile routine)() = Routine;
  reinterpret_cast<void (*)(Arguments..., Length, Length, Length, Length)>(routine)(arguments..., 1,
                                                                                    1, 1, 1);
}

Lapack default_table() {
  return {with_lengths<dgemm_>,  with_lengths<dsyrk_>,  with_lengths<dtrsm_>,
          with_lengths<dtrmm_>,  with_lengths<dpotrf_>, with_lengths<dtrtri_>,
          with_lengths<dlauum_>, with_lengths<dgetrf_>, with_lengths<dsyevd_>,
          with_lengths<dgesdd_>};
}
#else
Lapack default_table() { return eigen_lapack(); }
#endif

Lapack& current_table() {
  static Lapack table = default_table();
  return table;
}

}  // namespace

const Lapack& lapack() { return current_table(); }

void use_lapack(const Lapack& table) { current_table() = table; }

}  // namespace locum::detail
