#include "locum/green.hpp"

#include "check.hpp"
#include "green/basis.hpp"

namespace locum::test {
namespace {

using detail::green::pi;
using detail::green::Point;
using Complex = std::complex<double>;

/// An even spiral on the unit sphere.
RowMatrix spiral(Index n) {
  RowMatrix points(n, 3);
  for (Index i = 0; i < n; ++i) {
    const double z = 1 - real(2 * i + 1) / real(n), r = std::sqrt(1 - z * z);
    const double angle = pi * (1 + std::sqrt(5.0)) * real(i);
    points.row(i) << r * std::cos(angle), r * std::sin(angle), z;
  }
  return points;
}

Complex wave(const Point& a, const Point& b, double k) {
  const double r = (a - b).norm();
  return r > 0 ? std::polar(1 / r, -k * r) : 0;
}

}  // namespace

TEST(green_harmonics_give_the_mean_over_the_nearest_sources) {
  const RowMatrix points = uniform(4, 3).array() - 0.5, sources = 1.5 * spiral(20000);
  for (const double k : {0.0, 1e-9, 3.0, 25.0}) {
    const RowMatrix waves = detail::green::Harmonics(k, 1e-6).at(points);
    for (Index i = 0; i < points.rows(); ++i) {
      Complex sum = 0;
      for (const auto& z : sources.rowwise()) {
        sum += wave(points.row(0), z, k) * std::conj(wave(points.row(i), z, k));
      }
      CHECK_BELOW(std::abs(sum * square(1.5) / 20000.0 - waves.row(0).dot(waves.row(i))), 1e-5);
    }
  }
}

TEST(green_basis_interpolates_from_few_nodes_near_the_surface) {
  RowMatrix points = uniform(400, 3).array() - 0.5;
  points.col(2) = 0.3 * points.col(0).cwiseAbs2() + 0.2 * points.col(1);
  const double k = 2 * pi, accuracy = 1e-3;
  const detail::green::Resolution resolution(k, accuracy);
  const auto basis = near_surface_basis(points, resolution, Context());
  const RowMatrix nodes = resolution.grid.positions(basis.nodes), sources = 1.5 * spiral(300);
  CHECK(nodes.rows() < resolution.grid.size() / 10);
  for (const auto& node : nodes.rowwise()) {
    const double distance = (points.rowwise() - node).rowwise().norm().minCoeff();
    CHECK_BELOW(distance, 1.02 * resolution.grid.step[0]);
  }
  for (Index i = 0; i < points.rows(); i += 7) {
    double sum = 0;
    for (const auto& z : sources.rowwise()) {
      Complex error = wave(points.row(i), z, k);
      for (Index p = 0; p < nodes.rows(); ++p)
        error -= basis.weights(p, i) * wave(nodes.row(p), z, k);
      sum += std::norm(error);
    }
    CHECK_BELOW(1.5 * std::sqrt(sum / 300), accuracy);
  }
}

TEST(green_operator_matches_the_direct_sum) {
  const RowMatrix points = spiral(3000), parts = uniform(3000, 2).array() - 0.5;
  locum::green::ComplexVector x;
  for (const auto& part : parts.rowwise()) x.emplace_back(part[0], part[1]);
  const locum::green::HelmholtzOperator matrix(points, 6.0);
  const locum::green::ComplexVector y = matrix.apply(x);
  double error = 0, norm = 0;
  for (Index i = 0; i < points.rows(); i += 29) {
    Complex exact = 0;
    for (Index j = 0; j < points.rows(); ++j) {
      exact += wave(points.row(i), points.row(j), 6) * x[j] / (4 * pi);
    }
    error += std::norm(y[i] - exact);
    norm += std::norm(exact);
  }
  CHECK_BELOW(std::sqrt(error / norm), 1e-2);
  CHECK(throws<InputError>([&] { matrix.apply(locum::green::ComplexVector(7)); }));
  CHECK(throws<InputError>([&] { locum::green::HelmholtzOperator(points.leftCols(2), 1.0); }));
}

}  // namespace locum::test
