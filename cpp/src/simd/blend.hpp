#pragma once

// The loops of the kernel for few interactions: see Shape in kernel_loops.hpp.

#include "simd/blocks.hpp"
#include "simd/kernels.hpp"

namespace locum::detail::simd::LOCUM_LEVEL {

/// One axis's factor g of a blend.
struct Blend {
  Vec value;
  Vec by_log_share, by_roughness;  ///< Derivatives of log g.
  AxisTerms axis;

  /// What the two exponentials decay by.
  LOCUM_INLINE static void decays(Vec t, Vec* out) {
    out[0] = t * t;
    out[1] = Matern32::rate * abs(t);
  }

  LOCUM_INLINE static Blend at(Vec t, const Vec* exponentials, Vec share, double roughness) {
    const Vec w = Matern32::rate * abs(t), t2 = t * t;
    const Vec smooth = share * (1 - roughness) * exponentials[0];
    const Vec rough = share * roughness * exponentials[1];
    const Vec g = 1 - share + smooth + (1 + w) * rough, v = reciprocal(g);
    const Vec u = -t * (2 * smooth + 3 * rough) * v;
    const Vec e = ((4 * t2 - 2) * smooth - 3 * (1 - w) * rough) * v - u * u;
    const Vec third = t * (12 - 8 * t2) * smooth + 3 * Matern32::rate * sign(t) * (2 - w) * rough;
    return {g,
            1 - v,
            share * ((1 + w) * exponentials[1] - exponentials[0]) * v,
            {u, e, third * v - u * (3 * e + u * u)}};
  }
};

/// Vectors of centres that are taken at once, so that their exponentials overlap.
constexpr Index blended_vectors = 4;

/// Calls `use(axis, vector, t, terms)` between a query and some vectors of centres, from centre j
/// on, and leaves the products of the factors.
template <Index Vectors, class Use>
LOCUM_INLINE void blend_axes(Shape shape, const double* query, const double* centres, Index j,
                             Vec (&products)[Vectors], Use use) {
  const Index d = shape.dimension;
  for (Vec& product : products) product = splat(1);
  for (Index k = 0; k < d; ++k) {
    Vec t[Vectors], exponentials[2 * Vectors];
    LOCUM_UNROLL for (Index v = 0; v < Vectors; ++v) {
      t[v] = query[k] - load(centres + j * d + packed(v * lanes, d) + k * panel);
      Blend::decays(t[v], exponentials + 2 * v);
    }
    exp_minus(exponentials);
    LOCUM_UNROLL for (Index v = 0; v < Vectors; ++v) {
      const Blend terms =
          Blend::at(t[v], exponentials + 2 * v, splat(shape.shares[k]), shape.roughness);
      products[v] *= terms.value;
      // Flushed, so that products of kernel values are never denormal.
      products[v] = products[v] < 1e-130 ? Vec{} : products[v];
      use(k, v, t[v], terms);
    }
  }
}

[[gnu::flatten]] inline void blend_row(Shape shape, const double* query, const double* centres,
                                       Index padded_count, double* out) {
  in_groups<blended_vectors>(padded_count, [&](Index j, auto group) {
    constexpr Index vectors = decltype(group)::value;
    Vec kernel[vectors];
    blend_axes(shape, query, centres, j, kernel, [](Index, Index, Vec, const Blend&) {});
    LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) store(out + j + v * lanes, kernel[v]);
  });
}

template <bool Derivatives>
[[gnu::flatten]] void add_blend_sum(const Sum& all, const double* query, bool with_gradient,
                                    double* out) {
  const Index d = all.shape.dimension;
  Vec u[most_blended_axes][blended_vectors];
  Vec e[Derivatives ? most_blended_axes : 1][blended_vectors];
  in_groups<blended_vectors>(all.padded_count, [&](Index j, auto group) {
    constexpr Index vectors = decltype(group)::value;
    Vec kernel[vectors];
    blend_axes(all.shape, query, all.centres, j, kernel,
               [&](Index k, Index v, Vec, const Blend& terms) {
                 u[k][v] = terms.axis.u;
                 if constexpr (Derivatives) e[k][v] = terms.axis.e;
               });
    for (Index o = 0; o < all.outputs; ++o) {
      const Index first = o * all.padded_count + j;
      const auto own = [&](Index k, Index v) {
        return load(all.derivative_weights + first * d + packed(v * lanes, d) + k * panel);
      };
      Vec terms[vectors], value{};
      LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
        Vec weight = load(all.weights + first + v * lanes);
        for (Index k = 0; Derivatives && k < d; ++k) weight -= u[k][v] * own(k, v);
        value += terms[v] = kernel[v] * weight;
      }
      out[o] += sum(value);
      for (Index k = 0; with_gradient && k < d; ++k) {
        Vec slope{};
        LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
          slope += terms[v] * u[k][v];
          if constexpr (Derivatives) slope -= kernel[v] * e[k][v] * own(k, v);
        }
        out[(1 + k) * all.outputs + o] += sum(slope);
      }
    }
  });
}

[[gnu::flatten]] inline void blend_terms(const double* shares, double roughness, const double* t,
                                         Index padded_count, double* u, double* e, double* f) {
  for (Index j = 0; j < padded_count; j += lanes) {
    Vec exponentials[2];
    Blend::decays(load(t + j), exponentials);
    exp_minus(exponentials);
    const AxisTerms terms = Blend::at(load(t + j), exponentials, load(shares + j), roughness).axis;
    store(u + j, terms.u);
    store(e + j, terms.e);
    store(f + j, terms.f);
  }
}

[[gnu::flatten]] inline void add_blend_derivatives(Shape shape, const double* query,
                                                   const double* centres, Index padded_count,
                                                   const double* weights, double* out) {
  const Index d = shape.dimension;
  Vec by_scale[most_blended_axes][blended_vectors], by_share[most_blended_axes][blended_vectors];
  in_groups<blended_vectors>(padded_count, [&](Index j, auto group) {
    constexpr Index vectors = decltype(group)::value;
    Vec terms[vectors], by_roughness[vectors] = {};
    blend_axes(shape, query, centres, j, terms, [&](Index k, Index v, Vec t, const Blend& factor) {
      by_scale[k][v] = t * factor.axis.u;
      by_share[k][v] = factor.by_log_share;
      by_roughness[v] += factor.by_roughness;
    });
    LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) terms[v] *= load(weights + j + v * lanes);
    const auto weighted = [&](const Vec* own) {
      Vec total{};
      LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) total += terms[v] * own[v];
      return sum(total);
    };
    for (Index k = 0; k < d; ++k) {
      out[k] += weighted(by_scale[k]);
      out[d + k] += weighted(by_share[k]);
    }
    out[2 * d] += weighted(by_roughness);
  });
}

}  // namespace locum::detail::simd::LOCUM_LEVEL
