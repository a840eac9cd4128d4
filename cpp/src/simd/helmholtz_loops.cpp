// Sums of the Helmholtz kernel. Compiled once per instruction set: see vector.hpp.
#include "simd/helmholtz_loops.hpp"

#include "simd/vector.hpp"

namespace locum::detail::simd::LOCUM_LEVEL {
namespace {

constexpr double pi = 3.141592653589793;
/// Sources handled in one pass, so that what is kept for each stays in the first-level cache.
constexpr Index tile = 128;

LOCUM_INLINE Index smaller(Index a, Index b) { return a < b ? a : b; }

/// The first `count` lanes from memory; the rest repeat the last of them.
LOCUM_INLINE Vec load_some(const double* from, Index count) {
  if (count == lanes) return load(from);
  Vec v{};
  for (Index i = 0; i < lanes; ++i) v[i] = from[smaller(i, count - 1)];
  return v;
}

/// e^(−jkR) / R as amplitude · e^(−j angle), with the angle in [−π/2, π/2].
struct Wave {
  Vec amplitude, angle;
};

LOCUM_INLINE Wave wave_at(Vec squared_distance, double wavenumber) {
  const Vec r = sqrt(squared_distance), half_turns = r * (wavenumber / pi);
  const Vec shifted = half_turns + rounder;
  // An odd number of half turns flips the sign.
  const Vec amplitude = from_bits(bits_of(inverse_or_zero(r)) ^ (bits_of(shifted) << 63U));
  return {amplitude, (half_turns - (shifted - rounder)) * pi};
}

// Taylor series, good to 1e-11 up to π/2.
LOCUM_INLINE Vec cosine(Vec a) {
  return horner(a * a, 1, -1 / 2., 1 / 24., -1 / 720., 1 / 40320., -1 / 3628800., 1 / 479001600.,
                -1 / 87178291200., 1 / 20922789888000.);
}
LOCUM_INLINE Vec sine(Vec a) {
  return a * horner(a * a, 1, -1 / 6., 1 / 120., -1 / 5040., 1 / 362880., -1 / 39916800.,
                    1 / 6227020800., -1 / 1307674368000.);
}

/// One target a lane. The roots and the series are separate passes: together they make a chain of
/// dependencies too long for the processor to overlap.
template <bool Static>
void add_tile(Sites<double> targets, Sites<double> sources, double wavenumber,
              Parts<const double> charges, Parts<double> fields) {
  Wave waves[tile];
  for (Index i = 0; i < targets.count; i += lanes) {
    const Index used = smaller(lanes, targets.count - i);
    const Vec x = load_some(targets.x + i, used), y = load_some(targets.y + i, used),
              z = load_some(targets.z + i, used);
    Vec real{}, imag{};
    for (Index j = 0; j < sources.count; ++j) {
      const Vec dx = x - sources.x[j], dy = y - sources.y[j], dz = z - sources.z[j];
      const Vec s = dx * dx + dy * dy + dz * dz;
      if constexpr (Static) {
        const Vec amplitude = inverse_or_zero(sqrt(s));
        real += amplitude * charges.real[j];
        imag += amplitude * charges.imag[j];
      } else {
        waves[j] = wave_at(s, wavenumber);
      }
    }
    for (Index j = 0; !Static && j < sources.count; ++j) {
      const Vec c = cosine(waves[j].angle), s = sine(waves[j].angle);
      real += waves[j].amplitude * (c * charges.real[j] + s * charges.imag[j]);
      imag += waves[j].amplitude * (c * charges.imag[j] - s * charges.real[j]);
    }
    for (Index lane = 0; lane < used; ++lane) {
      fields.real[i + lane] += real[lane];
      fields.imag[i + lane] += imag[lane];
    }
  }
}

template <class Number>
LOCUM_INLINE Sites<Number> tile_from(Sites<Number> sites, Index first) {
  return {sites.x + first, sites.y + first, sites.z + first, smaller(tile, sites.count - first)};
}

void add_fields(Sites<double> targets, Sites<double> sources, double wavenumber,
                Parts<const double> charges, Parts<double> fields) {
  const auto add = wavenumber == 0 ? add_tile<true> : add_tile<false>;
  for (Index j = 0; j < sources.count; j += tile) {
    add(targets, tile_from(sources, j), wavenumber, {charges.real + j, charges.imag + j}, fields);
  }
}

using Pair [[gnu::vector_size(16)]] = double;

/// Four targets at a time share the loads of the charges.
void add_tabled_tile(Sites<float> targets, const float* shift, Sites<float> sources,
                     const double* table, Parts<const double> charges, Parts<double> fields) {
  constexpr Index block = 4;
  int places[block][tile];
  for (Index first = 0; first < targets.count; first += block) {
    const Index used = smaller(block, targets.count - first);
    for (Index b = 0; b < block; ++b) {
      const Index i = first + smaller(b, used - 1);
      const float x = targets.x[i] + shift[0], y = targets.y[i] + shift[1],
                  z = targets.z[i] + shift[2];
      for (Index j = 0; j < sources.count; ++j) {
        const float dx = x - sources.x[j], dy = y - sources.y[j], dz = z - sources.z[j];
        places[b][j] = 2 * static_cast<int>(dx * dx + dy * dy + dz * dz);
      }
    }
    Pair by_real[block] = {}, by_imag[block] = {};
    for (Index j = 0; j < sources.count; ++j) {
      LOCUM_UNROLL for (Index b = 0; b < block; ++b) {
        Pair entry;
        __builtin_memcpy(&entry, table + places[b][j], sizeof entry);
        by_real[b] += entry * charges.real[j];
        by_imag[b] += entry * charges.imag[j];
      }
    }
    LOCUM_UNROLL for (Index b = 0; b < block; ++b) {
      if (b >= used) break;
      fields.real[first + b] += by_real[b][0] - by_imag[b][1];
      fields.imag[first + b] += by_real[b][1] + by_imag[b][0];
    }
  }
}

void add_tabled_fields(Sites<float> targets, const float* shift, Sites<float> sources,
                       const double* table, Parts<const double> charges, Parts<double> fields) {
  for (Index j = 0; j < sources.count; j += tile) {
    add_tabled_tile(targets, shift, tile_from(sources, j), table,
                    {charges.real + j, charges.imag + j}, fields);
  }
}

template <Index Rows>
LOCUM_INLINE void add_row_block(const double* rows, Index length, const double* weights,
                                double* out) {
  double w[Rows];
  for (Index i = 0; i < Rows; ++i) w[i] = weights[i];
  Index k = 0;
  for (; k + lanes <= length; k += lanes) {
    Vec total = load(out + k);
    LOCUM_UNROLL for (Index i = 0; i < Rows; ++i) total += w[i] * load(rows + i * length + k);
    store(out + k, total);
  }
  for (; k < length; ++k) {
    for (Index i = 0; i < Rows; ++i) out[k] += w[i] * rows[i * length + k];
  }
}

void add_rows(const double* rows, Index count, Index length, const double* weights, double* out) {
  Index i = 0;
  for (; i + 4 <= count; i += 4) add_row_block<4>(rows + i * length, length, weights + i, out);
  for (; i < count; ++i) add_row_block<1>(rows + i * length, length, weights + i, out);
}

}  // namespace

const HelmholtzLoops helmholtz_table{add_fields, add_tabled_fields, add_rows};

}  // namespace locum::detail::simd::LOCUM_LEVEL
