// The process against refits, and the public calls that rest on it.
#include "process/process.hpp"

#include "check.hpp"
#include "locum/locum.hpp"
#include "model_kinds.hpp"

namespace locum::test {
namespace {

/// Noisy, loosely coupled observations in 2-D, with derivatives at two sites in three.
Process example_process(const Indices& sites, bool separable) {
  constexpr Index n = 12;
  Observations all{uniform(n, 2).array() - 0.5, 1 + uniform(n, 1, 1).array(), {}};
  for (Index i = 0; i < n; ++i) all.layout.add_site(sequence(0, i % 3));
  Observations some = all.sites(sites);
  some.data = uniform(all.size(), 2, 2)(all.layout.at(sites), every);
  const Basis basis{Kernel::matern52, Metric::per_axis(Eigen::Vector2d(0.4, 0.7)), separable};
  return {{basis, 1e-3, Eigen::Vector2d(1e-2, 0), 0.9, 1.1, 1}, some, Context()};
}

TEST(leaving_out_a_group_equals_a_refit_without_it) {
  const Context context;
  const Process::Groups groups{{7, 1, 2}, {0}, {5, 11}};
  for (const bool separable : {false, true}) {
    Process whole = example_process(sequence(0, 12), separable);
    const Observations known = whole.observations();
    const Process::Mean mean = whole.mean();
    const Process::LeftOut out = std::move(whole).leave_out(mean, {groups}, context)[0];
    CHECK(std::isnan(out.variances[3]));
    for (const Indices& group : groups) {
      const Process rest = example_process(all_but(group, 12), separable);
      for (const Index i : group) {
        const Matrix predicted = rest.predictor(rest.mean())->values(known.x.row(i), context);
        CHECK_BELOW(gap(out.residuals.row(i), known.data.row(known.layout.first[i]) - predicted),
                    1e-9);
        const double variance = rest.variance(known.x.row(i), context)[0] + 1e-3 / known.counts[i];
        CHECK_BELOW(std::abs(out.variances[i] - variance), 1e-9);
      }
    }
  }
}

TEST(conditioning_on_more_equals_factorising_all) {
  const Context context;
  const Process whole = example_process(sequence(0, 12), false);
  const Process grown = example_process(sequence(0, 7), false)
                            .conditioned_on(whole.observations().sites(sequence(7, 12)), context);
  CHECK_BELOW(
      gap(grown.mean(observed(whole.prior(), whole.observations())).weights, whole.mean().weights),
      1e-8);
  const Observations at = Observations::at(uniform(4, 2, 5), {1});
  const auto covariance = [&](const Process& process) {
    const Process::Query query = process.query(at, context, Derivatives::reported);
    return process.covariance(query, process.query(at, context, Derivatives::reported), context);
  };
  CHECK_BELOW(gap(covariance(grown), covariance(whole)), 1e-9);
}

TEST(the_posteriors_calls_take_eigen_and_agree) {
  const Model& model = model_kinds().at("kriging");
  const Eigen::MatrixXd q = spread(3, 2, 100);
  StdOptions smooth;
  smooth.noise = false;
  const Eigen::MatrixXd deviations = model.std(q, smooth), covariance = model.covariance(q, smooth);
  for (Index o = 0; o < 2; ++o) {
    CHECK_BELOW(gap(covariance.middleRows(3 * o, 3).diagonal().cwiseSqrt(), deviations.col(o)),
                1e-9);
  }
  CHECK(gap(model.std(q, {1, {}}), model.std(q)) == 0);
  CHECK(model.sample(q, 5).rows() == 5 && model.sample(q, 5).cols() == 6);
  CHECK(model.gradient_std(q).cols() == 4);
  const Eigen::MatrixXd y = model.predict(q) + deviations;
  CHECK_BELOW(gap(model.updated(q, y).predict(q), y), 0.1 * deviations.maxCoeff());
}

}  // namespace
}  // namespace locum::test
