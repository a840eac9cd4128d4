#include "locum/sampling.hpp"

#include <Eigen/LU>

#include "check.hpp"
#include "sampling/region.hpp"
#include "sampling/variance_reduction.hpp"

using namespace locum;
using namespace locum::test;

namespace {

Array wave(const Array& x) {
  return Matrix((4 * x.matrix().col(0)).array().sin() * x.matrix().col(1).array());
}

/// Σ of ordinary kriging's variance at the probes, from the bordered system.
double total_variance(const Prior& covariance, const Observations& sites, const RowMatrix& probes,
                      const Context& context) {
  const Index n = sites.layout.size();
  Matrix system = Matrix::Zero(n + 1, n + 1), right = Matrix::Ones(n + 1, probes.rows());
  system.topLeftCorner(n, n) = covariance_matrix(covariance, sites, 0, context);
  for (Index r = 0; r < n; ++r) system(n, r) = sites.layout.axis[r] < 0 ? 1 : 0;
  mirror_lower(system);
  right.topRows(n) = cross_covariance(covariance, sites, Observations::at(probes), context);
  return real(probes.rows()) - right.cwiseProduct(system.partialPivLu().solve(right)).sum();
}

}  // namespace

TEST(a_sampler_learns_a_function_within_its_constraint) {
  SamplerOptions options;
  options.constraint = [](const Array& points) {
    std::vector<bool> allowed(points.rows());
    for (Index i = 0; i < points.rows(); ++i) allowed[i] = points(i, 1) < 1.5;
    return allowed;
  };
  Sampler sampler({{0, 1}, {0, 2}}, options);
  while (sampler.runs().size() < 28) {
    const Array x = sampler.ask(4);
    CHECK(x.matrix().col(1).maxCoeff() < 1.5);
    sampler.tell(x, wave(x));
  }
  const Array q = uniform(200, 2);
  CHECK(sampler.pending().rows() == 0);
  CHECK_BELOW(gap(sampler.model().predict(q).matrix(), wave(q).matrix()), 0.01);
  CHECK(throws<InputError>([&] { sampler.tell(q, wave(uniform(3, 2))); }));
}

TEST(variance_reduction_is_the_fall_in_variance_after_a_refit) {
  const Context context(Control{});
  const Basis basis{Kernel::matern52, Metric::isotropic(2, 0.5)};
  const Prior covariance{basis, 0, Vector::Zero(2)};
  const RowMatrix probes = uniform(40, 2, 2), candidates = uniform(5, 2, 3);
  for (const Indices& axes : {Indices{}, Indices{1}, Indices{1, 0}}) {
    RowMatrix sites = uniform(9, 2, 1);
    const Process process(covariance, Observations::at(sites, axes), context);
    VarianceReduction reduction(process, probes, Eigen::ArrayXd::Ones(40),
                                Observations::at(candidates, axes), context);
    const auto total = [&](const RowMatrix& x) {
      return total_variance(covariance, Observations::at(x, axes), probes, context);
    };
    CHECK_BELOW(std::abs(process.variance(probes, context).sum() - total(sites)), 1e-9);
    for (Index taken = 0; taken < 3; ++taken) {
      for (Index c = taken; c < candidates.rows(); ++c) {
        const double fall = total(sites) - total(stacked(sites, candidates.row(c)));
        CHECK_BELOW(std::abs(reduction.gains()[c] - fall), 1e-9);
      }
      reduction.assume_run(taken);
      sites = stacked(sites, candidates.row(taken));
    }
  }
}

TEST(halton_points_fill_each_axis_evenly) {
  const RowMatrix points = Halton(50, 7).next(4096);
  CHECK_BELOW(points.cwiseAbs().maxCoeff(), 0.5);
  // The means of random points would scatter by 0.0045, and the worst of 50 by twice that.
  CHECK_BELOW(points.colwise().mean().cwiseAbs().maxCoeff(), 0.004);
}
