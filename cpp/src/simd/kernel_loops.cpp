// Kernel sums over packed centres. Compiled once per instruction set: see vector.hpp.
#include "simd/kernel_loops.hpp"

#include "simd/blend.hpp"
#include "simd/blocks.hpp"
#include "simd/kernels.hpp"

namespace locum::detail::simd::LOCUM_LEVEL {
namespace {

/// Centres whose kernel values stay in the first-level cache between passes.
constexpr Index tile = 256;
/// So many factors of a product kernel are kept on the stack.
constexpr Index most_product_axes = 24;

/// Passes blocks of squared distances to `use(first centre, Size<vectors>, s)`, where s holds that
/// many vectors for each query in turn. Taking several queries and panels at once shares loads, and
/// gives `Sums` independent sums.
/// With `Dots` it passes query · centre instead, which takes half the arithmetic.
template <bool Dots, Index Queries, Index Sums = 8, class Use>
LOCUM_INLINE void distance_rows(const double* queries, Index d, const double* centres,
                                Index padded_count, Use use) {
  in_groups<(Sums / Queries > per_panel ? Sums / Queries : per_panel)>(
      padded_count, [&](Index first, auto group) {
        constexpr Index vectors = decltype(group)::value;
        Vec s[Queries * vectors] = {};
        for (Index k = 0; k < d; ++k) {
          LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
            const Vec centre = load(centres + first * d + packed(v * lanes, d) + k * panel);
            LOCUM_UNROLL for (Index i = 0; i < Queries; ++i) {
              const Vec t = queries[i * d + k] - centre;
              s[i * vectors + v] += Dots ? queries[i * d + k] * centre : t * t;
            }
          }
        }
        use(first, group, s);
      });
}

[[gnu::flatten]] void squared_distances(const double* queries, Index query_count, Index d,
                                        const double* centres, Index padded_count, double* out,
                                        Index stride) {
  in_blocks<lanes>(query_count, [=](Index first, auto block) {
    constexpr Index rows = decltype(block)::value;
    const auto put = [=](Index j, auto group, const Vec* s) {
      constexpr Index vectors = decltype(group)::value;
      LOCUM_UNROLL for (Index at = 0; at < rows * vectors; ++at) {
        store(out + (first + at / vectors) * stride + j + at % vectors * lanes, s[at]);
      }
    };
    distance_rows<false, rows>(queries + first * d, d, centres, padded_count, put);
  });
}

/// In one pass, so that a slow square root or division overlaps the rest.
template <class Kernel, Index Queries, Index Sums, bool Dots>
[[gnu::flatten]] void add_fused(const Sum& all, const double* queries, double* out) {
  const Index d = all.shape.dimension;
  const double *weights = all.weights, *norms = all.squared_norms;
  double own[Queries] = {};
  for (Index k = 0; Dots && k < d; ++k) {
    for (Index i = 0; i < Queries; ++i) own[i] += queries[i * d + k] * queries[i * d + k];
  }
  Vec total[Queries] = {};
  const auto add = [&](Index j, auto group, auto& s) {
    constexpr Index vectors = decltype(group)::value, size = Queries * vectors;
    if constexpr (Dots) {
      LOCUM_UNROLL for (Index at = 0; at < size; ++at) {
        s[at] = own[at / vectors] + load(norms + j + at % vectors * lanes) - 2 * s[at];
      }
    }
    Terms terms[size];
    terms_at<Kernel>(s, d, terms);
    LOCUM_UNROLL for (Index at = 0; at < size; ++at) {
      total[at / vectors] += load(weights + j + at % vectors * lanes) * terms[at].value;
    }
  };
  distance_rows<Dots, Queries, Sums>(queries, d, all.centres, all.padded_count, add);
  for (Index i = 0; i < Queries; ++i) out[i] += sum(total[i]);
}

template <class Kernel, bool Dots>
void add_fused_rows(const Sum& all, const double* queries, Index query_count, double* out) {
  // Exponentials, dot products and Newton's steps want many independent sums. A hardware square
  // root overlaps the next block's distances only if the processor can see both blocks at once.
  constexpr Index sums = Dots || lanes == 8 || __is_base_of(Decaying, Kernel) ? 8 : 4;
  in_blocks<sums / per_panel>(query_count, [&](Index first, auto block) {
    add_fused<Kernel, decltype(block)::value, sums, Dots>(
        all, queries + first * all.shape.dimension, out + first);
  });
}

void add_plain_values(const Sum& all, const double* queries, Index query_count, double* out) {
  AllKernels::visit(all.shape.kernel, [&](auto kernel) {
    using Kernel = decltype(kernel);
    constexpr bool smooth = Kernel::facts.smoothness == unlimited;
    const auto loop = all.squared_norms != nullptr ? add_fused_rows<Kernel, smooth>
                                                   : add_fused_rows<Kernel, false>;
    loop(all, queries, query_count, out);
  });
}

template <class Kernel, int Order>
[[gnu::flatten]] void profile_to_order(const double* s, Index padded_count, Index dimension,
                                       Profile out) {
  constexpr Index most = __is_base_of(Decaying, Kernel) ? 6 / per_panel * per_panel : 1;
  in_groups<most>(padded_count, [&](Index j, auto group) {
    constexpr Index vectors = decltype(group)::value;
    Vec squares[vectors];
    Terms terms[vectors];
    LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) squares[v] = load(s + j + v * lanes);
    terms_at<Kernel>(squares, dimension, terms);
    LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
      store(out.value + j + v * lanes, terms[v].value);
      if constexpr (Order >= 1) store(out.a + j + v * lanes, terms[v].a);
      if constexpr (Order >= 2) store(out.b + j + v * lanes, terms[v].b);
      if constexpr (Order >= 3) store(out.c + j + v * lanes, terms[v].c);
    }
  });
}

void profile(Shape shape, const double* s, Index padded_count, Profile out) {
  AllKernels::visit(shape.kernel, [&](auto kernel) {
    using Kernel = decltype(kernel);
    const auto loop = out.a == nullptr   ? profile_to_order<Kernel, 0>
                      : out.b == nullptr ? profile_to_order<Kernel, 1>
                      : out.c == nullptr ? profile_to_order<Kernel, 2>
                                         : profile_to_order<Kernel, 3>;
    loop(s, padded_count, shape.dimension, out);
  });
}

template <class Kernel>
[[gnu::flatten]] void product_row(const double* query, Index d, const double* centres,
                                  Index padded_count, double* out) {
  in_groups<4>(padded_count, [&](Index j, auto group) {
    constexpr Index vectors = decltype(group)::value;
    Vec total[vectors] = {};
    Vec factors[vectors];
    for (Vec& factor : factors) factor = splat(1);
    for (Index k = 0; k < d; ++k) {
      LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
        const Vec centre = load(centres + j * d + packed(v * lanes, d) + k * panel);
        const Vec r = abs(query[k] - centre);
        total[v] += r;
        factors[v] *= Kernel::factor(r);
      }
    }
    for (Vec& w : total) w *= Kernel::rate;
    exp_minus(total);
    LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
      // The factors are below e^total, so they can overflow only past the cutoff.
      store(out + j + v * lanes, total[v] == 0 ? Vec{} : factors[v] * total[v]);
    }
  });
}

void kernel_rows(Shape shape, const double* queries, Index query_count, const double* centres,
                 Index padded_count, double* out, Index stride) {
  const Index d = shape.dimension;
  if (shape.shares != nullptr) {
    for (Index i = 0; i < query_count; ++i)
      blend_row(shape, queries + i * d, centres, padded_count, out + i * stride);
    return;
  }
  if (shape.product) {
    visit_product(shape, [&](auto kernel) {
      for (Index i = 0; i < query_count; ++i) {
        product_row<decltype(kernel)>(queries + i * d, d, centres, padded_count, out + i * stride);
      }
    });
    return;
  }
  squared_distances(queries, query_count, d, centres, padded_count, out, stride);
  for (Index i = 0; i < query_count; ++i) {
    profile(shape, out + i * stride, padded_count, {out + i * stride});
  }
}

void axis_terms(Shape shape, const double* t, Index padded_count, double* u, double* e, double* f) {
  visit_axis(shape, [&](auto kernel) {
    for (Index j = 0; j < padded_count; j += lanes) {
      const AxisTerms terms = kernel.axis(load(t + j));
      store(u + j, terms.u);
      store(e + j, terms.e);
      store(f + j, terms.f);
    }
  });
}

/// The value and gradient of a product kernel's sum, for one output and no derivative weights. Each
/// derivative needs the product of the other axes' factors; a pass each way gives them without a
/// division. Far from a centre that product may overflow; then it adds nothing, and returns false.
template <class Kernel>
[[gnu::flatten]] bool add_product_jet(const Sum& all, const double* query, double* out) {
  const Index d = all.shape.dimension;
  Vec value{}, gradient[most_product_axes];
  for (Index k = 0; k < d; ++k) gradient[k] = Vec{};
  in_groups<4>(all.padded_count, [&](Index j, auto group) {
    constexpr Index vectors = decltype(group)::value;
    Vec factors[most_product_axes][vectors], leading[most_product_axes][vectors];
    Vec product[vectors], rest[vectors] = {};
    for (Vec& factor : product) factor = splat(1);
    for (Index k = 0; k < d; ++k) {
      LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
        const Vec t = query[k] - load(all.centres + j * d + packed(v * lanes, d) + k * panel);
        const Vec r = abs(t);
        rest[v] += r;
        leading[k][v] = product[v] * Kernel::slope(t, r);
        product[v] *= factors[k][v] = Kernel::factor(r);
      }
    }
    for (Vec& w : rest) w *= Kernel::rate;
    exp_minus(rest);
    LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
      rest[v] *= load(all.weights + j + v * lanes);
      value += rest[v] * product[v];
    }
    for (Index k = d - 1; k >= 0; --k) {
      LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
        gradient[k] += leading[k][v] * rest[v];
        rest[v] *= factors[k][v];
      }
    }
  });
  Vec check = value;
  for (Index k = 0; k < d; ++k) check += gradient[k];
  if (!__builtin_isfinite(sum(check))) return false;
  out[0] += sum(value);
  for (Index k = 0; k < d; ++k) out[1 + k] += sum(gradient[k]);
  return true;
}

/// One output's share of one tile, given the kernel's terms there.
template <class Axis, bool Derivatives>
[[gnu::flatten]] void add_tile(const double* query, Index d, const double* centres, Index size,
                               Profile terms, const double* weights,
                               const double* derivative_weights, bool with_gradient, double* out,
                               Index out_stride) {
  double pull[tile];
  Vec value[4] = {};
  in_groups<4>(size, [&](Index first, auto group) {
    constexpr Index vectors = decltype(group)::value;
    Vec along[vectors] = {};
    for (Index k = 0; Derivatives && k < d; ++k) {
      LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
        const Index at = first * d + packed(v * lanes, d) + k * panel;
        along[v] += Axis::axis(query[k] - load(centres + at)).u * load(derivative_weights + at);
      }
    }
    LOCUM_UNROLL for (Index v = 0; v < vectors; ++v) {
      const Index j = first + v * lanes;
      const Vec weight = load(weights + j);
      value[v] += weight * load(terms.value + j);
      if constexpr (Derivatives) value[v] -= along[v] * load(terms.a + j);
      if (!with_gradient) continue;
      Vec coefficient = weight * load(terms.a + j);
      if constexpr (Derivatives) coefficient -= along[v] * load(terms.b + j);
      store(pull + j, coefficient);
    }
  });
  out[0] += sum((value[0] + value[1]) + (value[2] + value[3]));
  if (!with_gradient) return;
  in_blocks<4>(d, [&](Index first, auto block) {
    constexpr Index axes = decltype(block)::value;
    Vec totals[axes] = {};
    for (Index j = 0; j < size; j += panel) {
      LOCUM_UNROLL for (Index k = 0; k < axes; ++k) {
        const Index at = j * d + (first + k) * panel;
        LOCUM_UNROLL for (Index v = 0; v < panel; v += lanes) {
          const AxisTerms axis = Axis::axis(query[first + k] - load(centres + at + v));
          Vec term = load(pull + j + v) * axis.u;
          if constexpr (Derivatives)
            term -= load(terms.a + j + v) * axis.e * load(derivative_weights + at + v);
          totals[k] += term;
        }
      }
    }
    LOCUM_UNROLL for (Index k = 0; k < axes; ++k) {
      out[(1 + first + k) * out_stride] += sum(totals[k]);
    }
  });
}

void add_sum(const Sum& all, const double* query, bool with_gradient, double* out) {
  const Index d = all.shape.dimension;
  if (all.shape.shares != nullptr) {
    const auto loop =
        all.derivative_weights != nullptr ? add_blend_sum<true> : add_blend_sum<false>;
    return loop(all, query, with_gradient, out);
  }
  if (all.shape.product && with_gradient && all.outputs == 1 && all.derivative_weights == nullptr &&
      d <= most_product_axes) {
    bool done = false;
    visit_product(all.shape,
                  [&](auto kernel) { done = add_product_jet<decltype(kernel)>(all, query, out); });
    if (done) return;
  }
  const int order = (with_gradient ? 1 : 0) + (all.derivative_weights != nullptr ? 1 : 0);
  double value[tile], a[tile], b[tile];
  for (Index first = 0; first < all.padded_count; first += tile) {
    const Index size = all.padded_count - first < tile ? all.padded_count - first : tile;
    const double* centres = all.centres + first * d;
    Profile terms{value, order >= 1 ? a : nullptr, order >= 2 ? b : nullptr};
    if (all.shape.product) {
      kernel_rows(all.shape, query, 1, centres, size, value, 0);
      terms.a = terms.b = value;
    } else {
      squared_distances(query, 1, d, centres, size, value, 0);
      profile(all.shape, value, size, terms);
    }
    visit_axis(all.shape, [&](auto axis) {
      using Axis = decltype(axis);
      for (Index o = 0; o < all.outputs; ++o) {
        const Index at = o * all.padded_count + first;
        if (all.derivative_weights != nullptr) {
          add_tile<Axis, true>(query, d, centres, size, terms, all.weights + at,
                               all.derivative_weights + at * d, with_gradient, out + o,
                               all.outputs);
        } else {
          add_tile<Axis, false>(query, d, centres, size, terms, all.weights + at, nullptr,
                                with_gradient, out + o, all.outputs);
        }
      }
    });
  }
}

[[gnu::flatten]] void add_scale_derivatives(Shape shape, const double* query, const double* centres,
                                            Index padded_count, const double* weights,
                                            double* out) {
  const Index d = shape.dimension;
  visit_axis(shape, [&](auto kernel) {
    in_blocks<4>(d, [&](Index first, auto block) {
      constexpr Index axes = decltype(block)::value;
      Vec totals[axes] = {};
      for (Index j = 0; j < padded_count; j += lanes) {
        LOCUM_UNROLL for (Index k = 0; k < axes; ++k) {
          const Vec t = query[first + k] - load(centres + packed(j, d) + (first + k) * panel);
          totals[k] += load(weights + j) * t * kernel.axis(t).u;
        }
      }
      LOCUM_UNROLL for (Index k = 0; k < axes; ++k) out[first + k] += sum(totals[k]);
    });
  });
}

template <Index Rows, Index Cols>
LOCUM_INLINE void dot_block(const double* a, Index a_stride, const double* b, Index b_stride,
                            Index length, double* out, Index out_stride) {
  Vec total[Rows][Cols] = {};
  Index k = 0;
  for (; k + lanes <= length; k += lanes) {
    for (Index i = 0; i < Rows; ++i) {
      for (Index j = 0; j < Cols; ++j) {
        total[i][j] += load(a + i * a_stride + k) * load(b + j * b_stride + k);
      }
    }
  }
  for (Index i = 0; i < Rows; ++i) {
    for (Index j = 0; j < Cols; ++j) {
      double dot = sum(total[i][j]);
      for (Index t = k; t < length; ++t) dot += a[i * a_stride + t] * b[j * b_stride + t];
      out[i * out_stride + j] += dot;
    }
  }
}

template <Index Rows>
LOCUM_INLINE void dot_rows(const double* a, Index a_stride, const double* b, Index b_rows,
                           Index b_stride, Index length, double* out) {
  Index j = 0;
  for (; j + 3 <= b_rows; j += 3) {
    dot_block<Rows, 3>(a, a_stride, b + j * b_stride, b_stride, length, out + j, b_rows);
  }
  for (; j < b_rows; ++j) {
    dot_block<Rows, 1>(a, a_stride, b + j * b_stride, b_stride, length, out + j, b_rows);
  }
}

void add_dots(const double* a, Index a_rows, Index a_stride, const double* b, Index b_rows,
              Index b_stride, Index length, double* out) {
  Index i = 0;
  for (; i + 4 <= a_rows; i += 4) {
    dot_rows<4>(a + i * a_stride, a_stride, b, b_rows, b_stride, length, out + i * b_rows);
  }
  for (; i < a_rows; ++i) {
    dot_rows<1>(a + i * a_stride, a_stride, b, b_rows, b_stride, length, out + i * b_rows);
  }
}

}  // namespace

const KernelLoops kernel_table{AllKernels::facts, squared_distances,
                               profile,           kernel_rows,
                               axis_terms,        add_sum,
                               add_plain_values,  add_scale_derivatives,
                               blend_terms,       add_blend_derivatives,
                               add_dots};

}  // namespace locum::detail::simd::LOCUM_LEVEL
