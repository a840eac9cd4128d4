#pragma once

#include "simd/level.hpp"

namespace locum::detail::simd {

/// Points, one array an axis. No padding is needed.
template <class Number>
struct Sites {
  const Number* x;
  const Number* y;
  const Number* z;
  Index count;
};

/// Complex numbers with their parts in separate arrays.
template <class Number>
struct Parts {
  Number* real;
  Number* imag;
};

struct HelmholtzLoops {
  /// fields_i += Σ_j charges_j e^(−jkR) / R with R = |target_i − source_j|, leaving out R = 0.
  void (*add_fields)(Sites<double> targets, Sites<double> sources, double wavenumber,
                     Parts<const double> charges, Parts<double> fields);
  /// fields_i += Σ_j charges_j table[|target_i + shift − source_j|²], for whole coordinates whose
  /// squared distances are below 2²⁴. The table holds (real, imaginary) pairs.
  void (*add_tabled_fields)(Sites<float> targets, const float* shift, Sites<float> sources,
                            const double* table, Parts<const double> charges, Parts<double> fields);
  /// out += Σ_i weights_i · row i, for contiguous rows of `length` numbers.
  void (*add_rows)(const double* rows, Index count, Index length, const double* weights,
                   double* out);
};

LOCUM_DECLARE_LOOPS(HelmholtzLoops, helmholtz_table)

const HelmholtzLoops& helmholtz_loops(Level level = active_level());

}  // namespace locum::detail::simd
