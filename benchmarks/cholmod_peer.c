/* Times CHOLMOD for sparse.py, which compiles this file. It is no part of the library. */
#include <stdint.h>
#include <suitesparse/cholmod.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Seconds to analyse and factorise, with the default settings, a symmetric matrix whose upper
   triangle is given by sorted compressed columns. Negative if that fails. */
double factorise(int64_t n, int64_t* starts, int64_t* rows, double* values) {
  cholmod_sparse matrix = {.nrow = n,
                           .ncol = n,
                           .nzmax = starts[n],
                           .p = starts,
                           .i = rows,
                           .x = values,
                           .stype = 1,
                           .itype = CHOLMOD_LONG,
                           .xtype = CHOLMOD_REAL,
                           .dtype = CHOLMOD_DOUBLE,
                           .sorted = 1,
                           .packed = 1};
  cholmod_common common;
  cholmod_l_start(&common);
  const double start = now();
  cholmod_factor* factor = cholmod_l_analyze(&matrix, &common);
  cholmod_l_factorize(&matrix, factor, &common);
  const double seconds = common.status == CHOLMOD_OK ? now() - start : -1;
  cholmod_l_free_factor(&factor, &common);
  cholmod_l_finish(&common);
  return seconds;
}
