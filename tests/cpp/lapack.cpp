// Each routine of linalg/dense.hpp against its defining identity, in plain loops.
#include "linalg/lapack.hpp"

#include "base/context.hpp"
#include "check.hpp"
#include "linalg/dense.hpp"
#include "simd/triangle_loops.hpp"

namespace locum::test {
namespace {

constexpr double tolerance = 1e-11;

/// Calls `body(n)` with the build's own table, which is a linked LAPACK if it found one, and with
/// Eigen's stand-ins. The sizes straddle those at which blocking starts.
void with_each_table(void (*body)(Index)) {
  const Lapack original = lapack();
  try {
    for (const Lapack& table : {original, eigen_lapack()}) {
      use_lapack(table);
      for (const Index n : {0, 1, 2, 7, 17, 32, 33, 64, 65, 101}) body(n);
    }
  } catch (...) {
    use_lapack(original);
    throw;
  }
  use_lapack(original);
}

Matrix centred(Index rows, Index cols, std::uint64_t seed = 0) {
  return uniform(rows, cols, seed).array() - 0.5;
}

Matrix times(const Matrix& a, const Matrix& b) {
  Matrix c = Matrix::Zero(a.rows(), b.cols());
  for (Index j = 0; j < c.cols(); ++j) {
    for (Index k = 0; k < a.cols(); ++k) {
      for (Index i = 0; i < c.rows(); ++i) c(i, j) += a(i, k) * b(k, j);
    }
  }
  return c;
}

Matrix taken(const Matrix& a, Op op) { return op == Op::plain ? a : Matrix(a.transpose()); }
Matrix lower(const Matrix& a) { return a.triangularView<Eigen::Lower>(); }
Matrix identity(Index n) { return Matrix::Identity(n, n); }

Matrix definite(Index n) {
  const Matrix a = centred(n, n);
  return times(a, a.transpose()) + identity(n);
}

/// With NaN above the diagonal, where nothing may be read.
Matrix masked(Matrix a) {
  a.triangularView<Eigen::StrictlyUpper>().setConstant(not_known);
  return a;
}

TEST(lapack_products) {
  with_each_table([](Index n) {
    const Matrix a = centred(n, 5, 1), b = centred(5, n + 1, 2);
    for (const Op op_a : {Op::plain, Op::transposed}) {
      for (const Op op_b : {Op::plain, Op::transposed}) {
        // A block, so that the stride is not the number of rows.
        Matrix c = Matrix::Ones(n + 3, n + 1), expected = c;
        add_product(c.middleRows(1, n), -2, taken(a, op_a), op_a, taken(b, op_b), op_b);
        expected.middleRows(1, n) -= 2 * times(a, b);
        CHECK_BELOW(gap(c, expected), tolerance);
      }
      Matrix gram = Matrix::Ones(n, n);
      add_gram(gram, 3, taken(a, op_a), op_a);
      CHECK_BELOW(gap(gram, Matrix::Ones(n, n) + 3 * lower(times(a, a.transpose()))), tolerance);
    }
  });
}

TEST(lapack_cholesky_solves_and_inverses) {
  with_each_table([](Index n) {
    const Matrix a = definite(n), b = centred(n, 3, 1);
    Matrix factor = masked(a);
    CHECK(cholesky(factor));
    const Matrix l = lower(factor);
    CHECK_BELOW(gap(times(l, l.transpose()), a), tolerance);

    for (const Op op : {Op::plain, Op::transposed}) {
      Matrix left = b, right = b.transpose();
      solve_lower(factor, left, op);
      solve_lower_on_right(factor, right, op);
      CHECK_BELOW(gap(times(taken(l, op), left), b), tolerance);
      CHECK_BELOW(gap(times(right, taken(l, op)), b.transpose()), tolerance);
    }
    Matrix solved = b, l_inverse = factor, inverse = factor;
    solve_cholesky(factor, solved);
    CHECK_BELOW(gap(times(a, solved), b), tolerance);
    invert_lower(l_inverse);
    CHECK_BELOW(gap(times(l, lower(l_inverse)), identity(n)), tolerance);
    invert_cholesky(inverse);
    mirror_lower(inverse);
    CHECK_BELOW(gap(times(a, inverse), identity(n)), tolerance);
  });
}

TEST(triangle_loops_at_every_level) {
  at_each_level([](simd::Level level) {
    const simd::TriangleLoops& loops = simd::triangle_loops(level);
    // Every count of strips in a last tile, whole and ragged, at every width of vector.
    for (const Index n : {0, 1, 2, 3, 5, 8, 9, 13, 16, 23, 24, 25, 33, 48, 59}) {
      const Matrix a = definite(n), b = centred(n, n + 1, 1);
      Vector work = Vector::Constant(loops.work_size(n), not_known);
      // With a spare row, so that the stride is not the size and a stray write shows.
      Matrix held = Matrix::Constant(n + 1, n, not_known);
      held.topRows(n) = masked(a);
      CHECK(loops.cholesky({held.data(), n, n + 1}, work.data()));
      const Matrix l = lower(held.topRows(n));
      CHECK_BELOW(gap(times(l, l.transpose()), a), tolerance);

      Matrix columns = b, rows = b.transpose();
      loops.solve({held.data(), n, n + 1}, {columns.data(), n + 1, n, 1}, work.data());
      loops.solve({held.data(), n, n + 1}, {rows.data(), n + 1, 1, n + 1}, work.data());
      CHECK_BELOW(gap(times(l, columns), b), tolerance);
      CHECK_BELOW(gap(times(l, rows.transpose()), b), tolerance);
      for (const Op op : {Op::plain, Op::transposed}) {
        Matrix one = b.col(0);
        loops.substitute({held.data(), n, n + 1}, op == Op::transposed, one.data());
        CHECK_BELOW(gap(times(taken(l, op), one), b.col(0)), tolerance);
      }
      for (const bool squared : {false, true}) {
        Matrix result = held;
        loops.invert({result.data(), n, n + 1}, squared, work.data());
        CHECK(result.array().isNaN().count() == n * (n + 1) / 2);
        Matrix inverse = lower(result.topRows(n));
        if (squared) mirror_lower(inverse);
        CHECK_BELOW(gap(times(squared ? a : l, inverse), identity(n)), tolerance);
      }
      loops.add_outer({held.data(), n, n + 1}, 2, b.data());
      const Matrix outer = times(b.col(0), b.col(0).transpose());
      CHECK_BELOW(gap(lower(held.topRows(n)), l + 2 * lower(outer)), tolerance);
    }
  });
}

TEST(lapack_tiles_agree_with_eigen_and_for_any_number_of_threads) {
  // Large enough that each half is cut into tiles.
  constexpr Index n = 801;
  const Matrix root = centred(n, n), b = centred(n, 400, 1);
  std::vector<std::vector<Matrix>> results;
  for (const int threads : {1, 3}) {
    const Context context({threads, {}});
    Matrix a = identity(n);
    add_gram(a, 1, root, Op::transposed);
    Matrix factor = masked(a), solved = b;
    CHECK(cholesky(factor));
    solve_cholesky(factor, solved);
    invert_cholesky(factor);
    mirror_lower(factor);
    results.push_back({solved, product(factor, b), Lu(root + 20 * identity(n)).solve(b)});
  }
  for (int i = 0; i < 3; ++i) CHECK(gap(results[0][i], results[1][i]) == 0);
  const Matrix &solved = results[0][0], &by_lu = results[0][2];
  CHECK_BELOW(gap(root.transpose() * (root * solved) + solved, b), tolerance);
  CHECK_BELOW(gap(results[0][1], solved), tolerance);
  CHECK_BELOW(gap(root * by_lu + 20 * by_lu, b), tolerance);
}

TEST(lapack_refuses_a_workspace_that_it_cannot_count) {
  // The matrix is never touched, so it takes no memory.
  CHECK(throws<TooLargeError>([] { truncated_svd(Matrix(23200, 23200), 0); }));
}

TEST(lapack_reports_breakdown) {
  with_each_table([](Index n) {
    if (n == 0) return;
    for (const double corner : {-1.0, not_known}) {
      Matrix a = definite(n);
      a(n - 1, n - 1) = corner;
      CHECK(!cholesky(a));
    }
    Matrix flat = centred(n, n);
    flat.col(n / 2).setZero();
    CHECK(Lu(flat).singular());
    flat(n - 1, 0) = infinity;
    CHECK(throws<NumericalError>([&] { symmetric_eigen(flat); }));
    CHECK(throws<NumericalError>([&] { truncated_svd(flat, 0); }));
  });
}

TEST(lapack_lu_pivots) {
  with_each_table([](Index n) {
    Matrix a = centred(n, n);
    if (n > 1) a.diagonal().setZero();
    const Matrix b = centred(n, 2, 1);
    const Lu lu(a);
    CHECK(!lu.singular());
    CHECK_BELOW(gap(times(a, lu.solve(b)), b), tolerance);
  });
}

TEST(lapack_lu_gives_the_inverse_blocks) {
  with_each_table([](Index n) {
    const Matrix a = centred(n, n), inverse = Lu(a).solve(identity(n));
    const Indices ends{0, (n + 2) / 3, n};
    const std::vector<Matrix> blocks = Lu(a).inverse_blocks(ends);
    CHECK(blocks.size() == 2);
    CHECK_BELOW(gap(blocks[0], inverse.topLeftCorner(ends[1], ends[1])), tolerance);
    if (n > 1)
      CHECK_BELOW(gap(blocks[1], inverse.bottomRightCorner(n - ends[1], n - ends[1])), tolerance);
  });
}

TEST(lapack_eigenvalues) {
  with_each_table([](Index n) {
    const Matrix a = definite(n) - 2 * identity(n);
    const auto [values, vectors] = symmetric_eigen(masked(a));
    CHECK_BELOW(gap(times(a, vectors), vectors * values.asDiagonal()), tolerance);
    CHECK_BELOW(gap(times(vectors.transpose(), vectors), identity(n)), tolerance);
    for (Index i = 1; i < n; ++i) CHECK(values[i - 1] >= values[i]);
  });
}

TEST(lapack_singular_values_find_the_rank) {
  with_each_table([](Index n) {
    const Index rank = (n + 1) / 2;
    for (const Op op : {Op::plain, Op::transposed}) {
      const Matrix a = taken(times(centred(n, rank, 1), centred(rank, n + 4, 2)), op);
      const Svd svd = truncated_svd(a, 1e-10);
      CHECK(svd.values.size() == rank);
      CHECK_BELOW(gap(times(svd.u * svd.values.asDiagonal(), svd.v.transpose()), a), tolerance);
      CHECK_BELOW(gap(times(svd.u.transpose(), svd.u), identity(rank)), tolerance);
      CHECK_BELOW(gap(times(svd.v.transpose(), svd.v), identity(rank)), tolerance);
    }
  });
}

}  // namespace
}  // namespace locum::test
