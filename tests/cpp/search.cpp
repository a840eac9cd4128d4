#include "check.hpp"
#include "locum/optimize.hpp"
#include "optimise/nearest_point.hpp"
#include "optimise/sqp.hpp"
#include "search/quick_process.hpp"

using namespace locum;
using namespace locum::test;

TEST(the_nearest_point_meets_the_conditions_of_optimality) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    const Index n = 1 + static_cast<Index>(seed % 7), m = 3 * n;
    Matrix normals = uniform(n, m, seed).array() - 0.5;
    normals.col(1) = 2 * normals.col(0);
    const Vector inside = 3 * uniform(n, 1, seed + 100);
    const Vector limits = normals.transpose() * inside + 0.1 * uniform(m, 1, seed + 200);
    const NearestPoint found = nearest_point(normals, limits).value_or(NearestPoint{});
    CHECK(found.point.size() == n);
    const Vector room = limits - normals.transpose() * found.point;
    CHECK_BELOW(-room.minCoeff(), 1e-10);
    CHECK_BELOW(-found.multipliers.minCoeff(), 1e-10);
    CHECK_BELOW(std::abs(room.dot(found.multipliers)), 1e-8);
    CHECK_BELOW(gap(found.point, -normals * found.multipliers), 1e-9);
  }
  CHECK(!nearest_point(Eigen::RowVector2d(1, -1), Eigen::Vector2d(-1, -1)));
}

TEST(sqp_follows_a_curved_limit_and_else_comes_nearest_to_it) {
  // The least z₀ + z₁ within ½ of a point.
  const auto solve = [](const Vector& middle) {
    const auto functions = [&](const Vector& z) {
      Matrix slopes(2, 2);
      slopes << Vector::Ones(2), 2 * (z - middle);
      return Linearised{Eigen::Vector2d(z.sum(), (z - middle).squaredNorm() - 0.25), slopes};
    };
    return minimise_sqp({functions, 1, -Vector::Ones(2), Vector::Ones(2)}, Vector::Zero(2));
  };
  const Vector near = Eigen::Vector2d(0.7, 0.1);
  CHECK_BELOW(gap(solve(near).point, near.array() - std::sqrt(0.125)), 1e-6);
  const Solution far = solve(Eigen::Vector2d(1.8, 2.4));
  CHECK_BELOW(gap(far.point, Eigen::Vector2d(0.6, 0.8)), 1e-3);
  CHECK_BELOW(std::abs(far.excess - 3.75), 1e-4);
}

TEST(a_quick_tuner_has_the_gradient_of_its_cost) {
  const Context context;
  Observations sites = Observations::at(uniform(6, 2).array() - 0.5, {0, 1});
  sites.data = uniform(sites.size(), 2, 1);
  const QuickTuner tuner(sites, {});
  const Index size = tuner.first_guess(context).parameters.size();
  const Vector parameters = -1 - uniform(size, 1, 2).array();
  Vector gradient;
  tuner.cost(parameters, gradient, context);
  for (Index k = 0; k < size; ++k) {
    const Vector step = 1e-5 * Vector::Unit(size, k);
    const double rise =
        tuner.at(parameters + step, context).cost - tuner.at(parameters - step, context).cost;
    CHECK_BELOW(std::abs(rise / 2e-5 - gradient[k]), 1e-5 * (1 + std::abs(gradient[k])));
  }
}

TEST(optimize_finds_the_widest_rectangle_in_a_circle) {
  OptimizerOptions options;
  options.maximize = true;
  options.limits = {{1, 1, 1}};
  options.budget = 20;
  const Solver solve = [](Run& run) {
    const double u = run.x[0], v = run.x[1];
    run.y = {u * v, u * u + v * v};
    run.gradient = {v, u, 2 * u, 2 * v};
  };
  const Optimum best = optimize(solve, {{0, 3}, {0, 1}}, options);
  CHECK(best.feasible && best.runs.size() == 20 && best.objective == best.run.y[0]);
  CHECK_BELOW(std::abs(best.objective - 0.5), 1e-5);
  options.budget.reset();
  CHECK(throws<InputError>([&] { optimize(solve, {{0, 3}, {0, 1}}, options); }));
}
