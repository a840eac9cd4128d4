#include "simd/helmholtz_loops.hpp"

#include <complex>

#include "check.hpp"

namespace locum::test {
namespace {

using Complex = std::complex<double>;
constexpr std::array<Index, 8> awkward_sizes{0, 1, 3, 7, 8, 13, 129, 261};

/// Calls `body(loops, rows, cols)` for each level that this processor runs and each pair of sizes.
template <class Body>
void at_every_level_and_size(const Body& body) {
  for (int level = 0; level <= static_cast<int>(simd::supported_level()); ++level) {
    for (const Index rows : awkward_sizes) {
      for (const Index cols : awkward_sizes) {
        body(simd::helmholtz_loops(static_cast<simd::Level>(level)), rows, cols);
      }
    }
  }
}

template <class Points>
simd::Sites<typename Points::Scalar> sites_of(const Points& points) {
  const Index n = points.rows();
  return {points.data(), points.data() + n, points.data() + 2 * n, n};
}

/// Checks that `add(charges, fields)` adds the product with `entry(i, j)`, and writes nothing else.
template <class Entry, class Add>
void check_product(Index rows, Index cols, const Entry& entry, const Add& add) {
  const Matrix charges = uniform(cols, 2, 3);
  Matrix found = uniform(rows + 1, 2, 4), expected = found;
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) {
      const Complex term = entry(i, j) * Complex(charges(j, 0), charges(j, 1));
      expected(i, 0) += term.real();
      expected(i, 1) += term.imag();
    }
  }
  add(simd::Parts<const double>{charges.data(), charges.data() + cols},
      simd::Parts<double>{found.data(), found.data() + rows + 1});
  CHECK_BELOW(gap(found, expected), 3e-11 * real(cols));
}

}  // namespace

TEST(helmholtz_fields_match_the_naive_sum) {
  at_every_level_and_size([](const simd::HelmholtzLoops& loops, Index rows, Index cols) {
    const Matrix targets = uniform(rows, 3, 1);
    Matrix sources = uniform(cols, 3, 2);
    if (rows > 0 && cols > 0) sources.row(cols / 2) = targets.row(rows - 1);
    for (const double k : {0.0, 2.0, 700.0}) {
      const auto entry = [&](Index i, Index j) {
        const double r = (targets.row(i) - sources.row(j)).norm();
        return r > 0 ? std::polar(1 / r, -k * r) : 0;
      };
      check_product(rows, cols, entry, [&](auto charges, auto fields) {
        loops.add_fields(sites_of(targets), sites_of(sources), k, charges, fields);
      });
    }
  });
}

TEST(helmholtz_tabled_fields_match_the_naive_sum) {
  const RowMatrix table = uniform(2000, 2, 5);
  const Eigen::RowVector3f shift(18, -9, 0);
  at_every_level_and_size([&](const simd::HelmholtzLoops& loops, Index rows, Index cols) {
    const Eigen::MatrixXf targets = (10 * uniform(rows, 3, 1)).array().floor().cast<float>();
    const Eigen::MatrixXf sources = (10 * uniform(cols, 3, 2)).array().floor().cast<float>();
    const auto entry = [&](Index i, Index j) {
      const auto s = static_cast<Index>((targets.row(i) + shift - sources.row(j)).squaredNorm());
      return Complex(table(s, 0), table(s, 1));
    };
    check_product(rows, cols, entry, [&](auto charges, auto fields) {
      loops.add_tabled_fields(sites_of(targets), shift.data(), sites_of(sources), table.data(),
                              charges, fields);
    });
  });
}

TEST(helmholtz_row_sums_match_the_naive_sum) {
  at_every_level_and_size([](const simd::HelmholtzLoops& loops, Index rows, Index cols) {
    const RowMatrix a = uniform(rows, cols, 1);
    const Vector weights = uniform(rows, 1, 2);
    Vector found = uniform(cols + 1, 1, 3), expected = found;
    for (Index i = 0; i < rows; ++i) expected.head(cols) += weights[i] * a.row(i).transpose();
    loops.add_rows(a.data(), rows, cols, weights.data(), found.data());
    CHECK_BELOW(gap(found, expected), 1e-12);
  });
}

}  // namespace locum::test
