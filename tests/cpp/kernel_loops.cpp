// Every level of the kernel loops that this processor runs, against kernel_oracle.hpp.
#include "simd/kernel_loops.hpp"

#include <array>

#include "check.hpp"
#include "geometry/panels.hpp"
#include "kernel_oracle.hpp"

namespace locum::test {
namespace {

using oracle::derivative;
using oracle::Dual;
using oracle::Real;
using Loops = const simd::KernelLoops&;

constexpr double rounding = 0x1p-52;

void at_every_level(const std::function<void(Loops)>& body) {
  at_each_level([&](simd::Level level) { body(simd::kernel_loops(level)); });
}

/// Relative where the truth is above 1.
double miss(double found, Real truth) {
  return static_cast<double>(std::abs(found - truth) / std::max(1.0L, std::abs(truth)));
}

Kernel kernel_of(simd::Shape shape) { return static_cast<Kernel>(shape.kernel); }

bool is_matern(simd::Shape shape) {
  return kernel_of(shape) >= Kernel::exponential && kernel_of(shape) <= Kernel::matern52;
}

/// Calls `body(shape, centres)` for every kernel, at sizes about the panel, the unrolled block and
/// the tile. Some centres lie inside a compact kernel's support and some outside.
void for_each_case(const std::function<void(simd::Shape, const RowMatrix&)>& body) {
  constexpr std::array<std::pair<Index, Index>, 7> sizes{
      {{1, 1}, {3, 25}, {7, 2}, {8, 5}, {33, 9}, {71, 1}, {261, 3}}};
  for (int kernel = 0; kernel < simd::kernel_count; ++kernel) {
    for (const auto& [n, d] : sizes) {
      const RowMatrix centres = uniform(n, d, 1) * 2 / std::sqrt(real(d));
      body({kernel, false, d}, centres);
      if (is_matern({kernel, true, d})) body({kernel, true, d}, centres);
    }
  }
}

std::vector<Real> difference(const double* query, const RowMatrix& centres, Index j) {
  std::vector<Real> t(centres.cols());
  for (Index k = 0; k < count(t); ++k) t[k] = Real{query[k]} - centres(j, k);
  return t;
}

/// weight · K(t) - slope · ∇K(t), and its derivative along `axis`.
Dual<Real> term(simd::Shape shape, const std::vector<Real>& t, double weight, const double* slope,
                Index axis) {
  std::vector<Dual<Dual<Real>>> seeded(t.size());
  for (Index k = 0; k < count(t); ++k) {
    seeded[k] = {{t[k], k == axis ? 1.0L : 0.0L}, slope != nullptr ? slope[k] : 0};
  }
  const auto kernel = oracle::at(kernel_of(shape), shape.product, seeded);
  return weight * kernel.value - kernel.slope;
}

/// Columns of weights, padded with zeros.
Matrix weights_for(Index n, Index outputs) {
  Matrix weights = Matrix::Zero(padded(n), outputs);
  weights.topRows(n) = uniform(n, outputs, 2).array() - 0.5;
  return weights;
}

TEST(vector_exp_is_good_to_rounding) {
  Vector s = 300 * uniform(4000, 1).array().cube();
  s.head(8) << 0, 5e-324, 1e-17, std::log(2) / 2, 300, 300.1, 1e300, infinity;
  at_every_level([&](Loops loops) {
    Vector e(s.size());
    loops.profile({static_cast<int>(Kernel::gaussian), false, 1}, s.data(), s.size(), {e.data()});
    for (Index j = 0; j < s.size(); ++j) {
      if (s[j] > 300) {
        CHECK(e[j] == 0);
      } else {
        CHECK_BELOW(miss(1, e[j] * std::exp(Real{s[j]})), 2 * rounding);
      }
    }
  });
}

TEST(vector_log_is_good_to_rounding) {
  Vector s = (1300 * (uniform(4000, 1).array() - 0.5).cube() * 4).exp();
  s.head(6) << 1 - 1e-9, 1 + rounding, std::sqrt(0.5), std::sqrt(2), 0.5, 1e-299;
  at_every_level([&](Loops loops) {
    Vector v(s.size());
    loops.profile({static_cast<int>(Kernel::thin_plate), false, 1}, s.data(), s.size(), {v.data()});
    for (Index j = 0; j < s.size(); ++j) {
      CHECK_BELOW(miss(1, v[j] / (s[j] * std::log(Real{s[j]}) / 2)), 3 * rounding);
    }
  });
}

TEST(vector_roots_and_reciprocals_are_good_to_rounding) {
  Vector s = (1300 * (uniform(4000, 1).array() - 0.5)).exp();
  s.head(4) << 0, 5e-324, 1, 4;
  at_every_level([&](Loops loops) {
    const auto profile = [&](Kernel kernel) {
      Vector out(s.size());
      loops.profile({static_cast<int>(kernel), false, 1}, s.data(), s.size(), {out.data()});
      return out;
    };
    const Vector roots = profile(Kernel::linear), inverses = profile(Kernel::inverse_quadratic),
                 inverse_roots = profile(Kernel::inverse_multiquadric);
    CHECK(roots[0] == 0 && roots[2] == 1 && roots[3] == 2);
    for (Index j = 2; j < s.size(); ++j) {
      CHECK_BELOW(miss(1, roots[j] / std::sqrt(Real{s[j]})), rounding);
      CHECK_BELOW(miss(1, inverses[j] * (1 + Real{s[j]})), 2 * rounding);
      CHECK_BELOW(miss(1, inverse_roots[j] * std::sqrt(1 + Real{s[j]})), 2 * rounding);
    }
  });
}

TEST(blends_and_their_derivatives) {
  // More centres than one group of vectors at any level, and a part of another.
  constexpr Index n = 43, d = 3;
  const RowMatrix centres = 2 * uniform(n, d, 1), query = uniform(1, d);
  const Matrix weights = weights_for(n, 1);
  const Vector shares = uniform(d, 1, 4);
  constexpr double roughness = 0.3;
  // Of shifts of the query, of the log scales, of the log shares, and of the roughness.
  const auto total = [&](const Vector& shift) {
    double sum = 0;
    for (Index j = 0; j < n; ++j) {
      double term = weights(j, 0);
      for (Index k = 0; k < d; ++k) {
        const double r = std::abs(query(k) + shift[k] - centres(j, k)) * std::exp(shift[d + k]);
        const double a = shares[k] * std::exp(shift[2 * d + k]), s = roughness + shift[3 * d];
        const double w = std::sqrt(3) * r;
        term *= 1 - a + a * ((1 - s) * std::exp(-r * r) + s * (1 + w) * std::exp(-w));
      }
      sum += term;
    }
    return sum;
  };
  Vector expected(2 + 3 * d);
  expected[0] = total(Vector::Zero(1 + 3 * d));
  for (Index p = 0; p <= 3 * d; ++p) {
    const Vector step = 1e-6 * Vector::Unit(1 + 3 * d, p);
    expected[1 + p] = (total(step) - total(-step)) / 2e-6;
  }
  const simd::Shape shape{static_cast<int>(Kernel::matern32), true, d, shares.data(), roughness};
  const Panels panels(centres);
  at_every_level([&](Loops loops) {
    Vector found = Vector::Zero(expected.size()), row(padded(n));
    loops.add_sum({shape, panels.data(), padded(n), 1, weights.data(), nullptr}, query.data(), true,
                  found.data());
    loops.add_blend_derivatives(shape, query.data(), panels.data(), padded(n), weights.data(),
                                &found[1 + d]);
    CHECK_BELOW(gap(found, expected), 1e-7);
    loops.kernel_rows(shape, query.data(), 1, panels.data(), padded(n), row.data(), 0);
    CHECK_BELOW(std::abs(row.dot(weights.col(0)) - expected[0]), 1e-13);
  });
}

TEST(profiles_and_their_derivatives) {
  const Vector s = 0.01 + 2 * uniform(24, 1).array();
  for_each_case([&](simd::Shape shape, const RowMatrix& /*centres*/) {
    const auto of_s = [&](auto squared) {
      using std::sqrt;
      return oracle::profile(kernel_of(shape), sqrt(squared), shape.dimension);
    };
    const bool has_c = kernel_of(shape) == Kernel::gaussian ||
                       (is_matern(shape) && kernel_of(shape) != Kernel::exponential);
    at_every_level([&](Loops loops) {
      Matrix out(s.size(), 4);
      loops.profile(shape, s.data(), s.size(), {&out(0, 0), &out(0, 1), &out(0, 2), &out(0, 3)});
      for (Index j = 0; j < s.size(); ++j) {
        // (1/r) d/dr is 2 d/ds.
        CHECK_BELOW(miss(out(j, 0), of_s(Real{s[j]})), 1e-14);
        CHECK_BELOW(miss(out(j, 1), 2 * derivative<1>(of_s, Real{s[j]})), 1e-13);
        CHECK_BELOW(miss(out(j, 2), 4 * derivative<2>(of_s, Real{s[j]})), 1e-12);
        if (has_c) CHECK_BELOW(miss(out(j, 3), 8 * derivative<3>(of_s, Real{s[j]})), 1e-12);
      }
      const Vector centre = Vector::Zero(s.size());
      loops.profile(shape, centre.data(), s.size(),
                    {&out(0, 0), &out(0, 1), &out(0, 2), &out(0, 3)});
      CHECK(out.allFinite());
      CHECK_BELOW(miss(out(0, 0), of_s(1e-60L)), 1e-15);
    });
  });
}

TEST(axis_terms_are_derivatives_of_the_logarithm) {
  const Vector t = 6 * (uniform(24, 1).array() - 0.5);
  for (const Kernel kernel : {Kernel::exponential, Kernel::matern32, Kernel::matern52}) {
    const auto logarithm = [&](auto v) { return log(oracle::at(kernel, true, std::vector{v})); };
    at_every_level([&](Loops loops) {
      Matrix out(t.size(), 3);
      loops.axis_terms({static_cast<int>(kernel), true, 1}, t.data(), t.size(), &out(0, 0),
                       &out(0, 1), &out(0, 2));
      for (Index j = 0; j < t.size(); ++j) {
        CHECK_BELOW(miss(out(j, 0), derivative<1>(logarithm, Real{t[j]})), 1e-14);
        CHECK_BELOW(miss(out(j, 1), derivative<2>(logarithm, Real{t[j]})), 1e-14);
        CHECK_BELOW(miss(out(j, 2), derivative<3>(logarithm, Real{t[j]})), 1e-14);
      }
    });
  }
}

TEST(kernel_rows_and_plain_sums) {
  for_each_case([](simd::Shape shape, const RowMatrix& centres) {
    const Index n = centres.rows(), d = shape.dimension, m = 11, stride = padded(n) + 3;
    const RowMatrix queries = uniform(m, d) / std::sqrt(real(d));
    Matrix squares(m, n), kernels(m, n);
    for (Index i = 0; i < m; ++i) {
      for (Index j = 0; j < n; ++j) {
        squares(i, j) = (queries.row(i) - centres.row(j)).squaredNorm();
        kernels(i, j) = static_cast<double>(
            oracle::at(kernel_of(shape), shape.product, difference(&queries(i, 0), centres, j)));
      }
    }
    const Panels panels(centres);
    const Matrix weights = weights_for(n, 1);
    const Matrix expected = kernels.lazyProduct(weights.topRows(n)).array() + 1;
    Vector norms = Vector::Zero(padded(n));
    norms.head(n) = centres.rowwise().squaredNorm();
    at_every_level([&](Loops loops) {
      RowMatrix out = RowMatrix::Zero(m, stride);
      loops.squared_distances(queries.data(), m, d, panels.data(), padded(n), out.data(), stride);
      CHECK_BELOW(gap(out.leftCols(n), squares), 1e-14);
      loops.kernel_rows(shape, queries.data(), m, panels.data(), padded(n), out.data(), stride);
      CHECK_BELOW(gap(out.leftCols(n), kernels), 1e-14);
      CHECK(out.rightCols(3).isZero(0));
      for (const bool by_norms : {false, true}) {
        if (shape.product) break;
        Vector sums = Vector::Ones(m);
        loops.add_plain_values({shape, panels.data(), padded(n), 1, weights.data(), nullptr,
                                by_norms ? norms.data() : nullptr},
                               queries.data(), m, sums.data());
        CHECK_BELOW(gap(sums, expected), 1e-13);
      }
    });
  });
}

void check_sum(simd::Shape shape, const RowMatrix& centres, Index outputs, bool with_slopes) {
  const Index n = centres.rows(), d = shape.dimension;
  const RowMatrix query = uniform(1, d) / std::sqrt(real(d));
  const Matrix weights = weights_for(n, outputs);
  RowMatrix slopes = RowMatrix::Zero(outputs * padded(n), d);
  RowMatrix expected = RowMatrix::Ones(1 + d, outputs);
  double size = 1;
  for (Index o = 0; o < outputs; ++o) {
    slopes.middleRows(o * padded(n), n) = uniform(n, d, 3 + o).array() - 0.5;
    for (Index j = 0; j < n; ++j) {
      const double* slope = with_slopes ? &slopes(o * padded(n) + j, 0) : nullptr;
      for (Index k = 0; k < d; ++k) {
        const auto own = term(shape, difference(query.data(), centres, j), weights(j, o), slope, k);
        if (k == 0) expected(0, o) += static_cast<double>(own.value);
        expected(1 + k, o) += static_cast<double>(own.slope);
        size += static_cast<double>(std::abs(own.value) + std::abs(own.slope));
      }
    }
  }
  const Panels panels(centres), packed_slopes(slopes);
  const simd::Sum sum{shape,   panels.data(),  padded(n),
                      outputs, weights.data(), with_slopes ? packed_slopes.data() : nullptr};
  at_every_level([&](Loops loops) {
    RowMatrix jet = RowMatrix::Ones(1 + d, outputs), values = jet;
    loops.add_sum(sum, query.data(), true, jet.data());
    CHECK_BELOW(gap(jet, expected), 1e-14 * size);
    loops.add_sum(sum, query.data(), false, values.data());
    CHECK_BELOW(gap(values.topRows(1), expected.topRows(1)), 1e-14 * size);
    CHECK(values.bottomRows(d).isOnes(0));
  });
}

TEST(sums_and_their_gradients) {
  for_each_case([](simd::Shape shape, const RowMatrix& centres) {
    for (const Index outputs : {1, 2}) {
      for (const bool with_slopes : {false, true}) check_sum(shape, centres, outputs, with_slopes);
    }
  });
}

TEST(a_distant_centre_adds_nothing_to_a_product_kernel) {
  RowMatrix centres = uniform(5, 8, 1);
  centres.row(2).setConstant(1e50);
  check_sum({static_cast<int>(Kernel::matern52), true, 8}, centres, 1, false);
}

TEST(scale_derivatives) {
  for_each_case([](simd::Shape shape, const RowMatrix& centres) {
    const Index n = centres.rows(), d = shape.dimension;
    const RowMatrix query = uniform(1, d);
    const Matrix weights = weights_for(n, 1);
    Vector expected = Vector::Ones(d);
    for (Index j = 0; j < n; ++j) {
      const std::vector<Real> t = difference(query.data(), centres, j);
      for (Index k = 0; k < d; ++k) {
        const Dual<Real> kernel = term(shape, t, 1, nullptr, k);
        const Real u = shape.product ? kernel.slope / kernel.value : t[k];
        expected[k] += static_cast<double>(weights(j, 0) * u * t[k]);
      }
    }
    at_every_level([&](Loops loops) {
      Vector found = Vector::Ones(d);
      loops.add_scale_derivatives(shape, query.data(), Panels(centres).data(), padded(n),
                                  weights.data(), found.data());
      CHECK_BELOW(gap(found, expected), 1e-13);
    });
  });
}

TEST(dot_products_of_any_shape) {
  at_every_level([](Loops loops) {
    for (const Index rows : {0, 1, 4, 7}) {
      for (const Index cols : {0, 1, 3, 8}) {
        for (const Index length : {0, 1, 3, 8, 21}) {
          const RowMatrix a = uniform(rows, length + 1, 1), b = uniform(cols, length + 2, 2);
          RowMatrix found = RowMatrix::Ones(rows, cols), expected = found;
          for (Index k = 0; k < length; ++k) expected += a.col(k).lazyProduct(b.col(k).transpose());
          loops.add_dots(a.data(), rows, a.cols(), b.data(), cols, b.cols(), length, found.data());
          CHECK_BELOW(gap(found, expected), 1e-14);
        }
      }
    }
  });
}

}  // namespace
}  // namespace locum::test
