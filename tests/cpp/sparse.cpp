#include <Eigen/SparseCholesky>
#include <algorithm>

#include "check.hpp"
#include "sparse/factor.hpp"
#include "sparse/iteration.hpp"
#include "sparse/thinning.hpp"

namespace locum::test {
namespace {

RowMatrix sorted(const RowMatrix& points) { return points(spatial_order(points), every); }

/// Solves with the sparse factor, and with Eigen's on the matrix of all pairs.
void check_against_eigen(const RowMatrix& z, Kernel kernel, double shift, double tolerance) {
  const Index n = z.rows();
  const Context context;
  const Basis basis{kernel, Metric::isotropic(z.cols(), 1)};
  const Vector ridge = Vector::Constant(n, shift);
  Matrix dense = basis.matrix(z, z, context);
  dense.diagonal() += ridge;
  using Oracle = Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>;
  const Oracle whole(dense.sparseView());

  const Indices last = some_of(n, n / 20), rest = all_but(last, n);
  const Dissection structure(z, last, context);
  const SparseFactor factor(structure, z, basis.shape(), ridge, context);
  const Matrix b = uniform(n, 3, 1);
  Matrix expected = whole.solve(b);
  const Vector shorter = b(rest, 2);
  const Vector partial = Oracle(Matrix(dense(rest, rest)).sparseView()).solve(shorter);
  expected.col(2).setZero();
  expected(rest, 2) = partial;
  CHECK_BELOW(gap(factor.solve(b, 1, context), expected), tolerance * expected.norm());

  const Matrix units = Matrix::Identity(n, n)(every, last);
  const Vector diagonal = Matrix(whole.solve(units))(last, every).diagonal();
  CHECK_BELOW(gap(factor.last_inverse_diagonal(), diagonal), tolerance * diagonal.norm());
}

}  // namespace

TEST(sparse_factor_agrees_with_eigen) {
  check_against_eigen(sorted(100 * uniform(700, 1)), Kernel::wendland_c2, 1e-3, 1e-10);
  check_against_eigen(sorted(12 * uniform(1500, 2)), Kernel::wendland_c4, 1e-4, 1e-10);
  check_against_eigen(sorted(5 * uniform(900, 3)), Kernel::wu_c2, 0, 1e-10);
  for (const Index n : {1, 2, 33, 49, 97}) {
    check_against_eigen(3 * uniform(n, 2), Kernel::wendland_c2, 0, 1e-10);
  }
}

TEST(sparse_factor_takes_islands_lone_points_and_grids) {
  RowMatrix islands = 3 * uniform(600, 2);
  for (Index i = 0; i < islands.rows(); ++i) islands(i, 0) += 10 * real(i % 5);
  check_against_eigen(sorted(islands), Kernel::wendland_c2, 1e-4, 1e-10);
  check_against_eigen(1e4 * uniform(500, 2), Kernel::wendland_c2, 0, 1e-12);
  RowMatrix grid(625, 2);
  for (Index i = 0; i < grid.rows(); ++i) grid.row(i) << real(i % 25) / 4, real(i - i % 25) / 100;
  check_against_eigen(sorted(grid), Kernel::wendland_c2, 0, 1e-10);
}

TEST(sparse_factor_solves_an_indefinite_system) {
  // Neither solver pivots between fronts, so both lose digits.
  check_against_eigen(sorted(10 * uniform(600, 2)), Kernel::wendland_c2, -0.3, 1e-7);
}

TEST(iteration_agrees_with_the_factor) {
  const Context context;
  const RowMatrix z = sorted(5 * uniform(900, 3));
  const simd::Shape shape = Basis{Kernel::wendland_c2, Metric::isotropic(3, 1)}.shape();
  const Vector ridge = 0.01 * uniform(z.rows(), 1, 2);
  const Indices last = some_of(z.rows(), 40);
  Matrix b = uniform(z.rows(), 5, 1);
  b.col(1).setZero();
  const Dissection structure(z, last, context);
  const Matrix expected = SparseFactor(structure, z, shape, ridge, context).solve(b, 2, context);
  const auto solved = solve_by_iteration(z, shape, ridge, b, last, 2, 1e-12, context);
  CHECK_BELOW(gap(solved.value_or(Matrix()), expected), 1e-9);
  CHECK(!solve_by_iteration(z, shape, ridge, not_known * b, last, 2, 1e-12, context));
}

TEST(dissection_keeps_fill_near_linear_in_the_plane) {
  const auto bytes = [](Index n) {
    return Dissection(sorted(std::sqrt(real(n) / 10) * uniform(n, 2)), {}, Context()).bytes();
  };
  // A banded order would grow eightfold.
  CHECK_BELOW(bytes(20000) / bytes(5000), 5.5);
}

TEST(box_tree_finds_exactly_the_points_in_a_ball) {
  for (const Index n : {0, 1, 31, 32, 33, 1000}) {
    for (const RowMatrix& points : {uniform(n, 3), sorted(uniform(n, 3))}) {
      const BoxTree tree(points);
      const RowMatrix queries = 1.4 * uniform(20, 3, 1).array() - 0.2;
      for (Index q = 0; q < queries.rows(); ++q) {
        const Vector squares = (points.rowwise() - queries.row(q)).rowwise().squaredNorm();
        const double limit = 0.05 * real(q);
        Indices found, expected;
        tree.within(queries.row(q).data(), limit, [&](const BoxTree::Batch& batch) {
          found.insert(found.end(), batch.rows.begin(), batch.rows.begin() + batch.size);
        });
        for (Index i = 0; i < n; ++i) {
          if (squares[i] < limit) expected.push_back(i);
        }
        std::sort(found.begin(), found.end());
        CHECK(found == expected);
        if (n == 0) continue;
        const double reach = tree.squared_reach(queries.row(q).data(), 40) * (1 + 1e-12);
        CHECK((squares.array() <= reach).count() >= std::min<Index>(n, 40));
      }
    }
  }
}

TEST(thinned_points_are_apart_and_cover_the_rest) {
  constexpr double spacing = 0.06;
  const RowMatrix x = sorted(uniform(1000, 2).cwiseAbs2());
  const std::vector<bool> held(x.rows());
  const Clusters clusters = Thinner(x, held, Context()).thin(spacing, Context());
  const RowMatrix seeds = x(clusters.seeds, every);
  for (Index i = 0; i < x.rows(); ++i) {
    const Vector distances = (seeds.rowwise() - x.row(i)).rowwise().norm();
    CHECK_BELOW(distances[clusters.of_point[i]], spacing);
    if (distances.minCoeff() == 0) CHECK((distances.array() < spacing).count() == 1);
  }
}

}  // namespace locum::test
