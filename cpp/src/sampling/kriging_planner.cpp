// Runs next where that would most lower the squared error over the region. The error is modelled
// as the kriging variance times a local process variance, from nearby leave-one-out residuals.
#include <algorithm>
#include <cmath>

#include "sampling/survey.hpp"
#include "sampling/variance_reduction.hpp"

namespace locum::detail {
namespace {

/// A quadrature rule for the region, made of points of the pool.
struct Probes {
  Indices rows;
  Eigen::ArrayXd volumes;
};

/// About `wanted` probes, half of them spread evenly and half in proportion to `density`.
Probes choose_probes(const Eigen::ArrayXd& density, Index wanted, std::uint64_t seed) {
  const double size = real(density.size());
  const Eigen::ArrayXd chances =
      (real(wanted) / 2 * (1 / size + density / (density.sum() + 1e-300))).min(1.0);
  // Stretches of the pool are evenly spread, so each point's turn comes with its place in line.
  const Index start = Random(seed).below(density.size());
  Probes probes;
  for (Index i = 0; i < density.size(); ++i) {
    const Index turn = (i + start) % density.size();
    if (real(turn) < chances[i] * size) probes.rows.push_back(i);
  }
  probes.volumes = (size * chances(probes.rows)).inverse();
  return probes;
}

/// Where in the pool each process's error lies.
struct ErrorMap {
  std::vector<Eigen::ArrayXd> variances;  ///< By process; relative to the output's spread.
  Eigen::ArrayXd rough;                   ///< A cheap guess at the squared error of all processes.
};

Eigen::ArrayXd relative(const Eigen::ArrayXd& values) { return values / (values.mean() + 1e-300); }

/// Leave-one-out errors show only what has been hard so far. For choosing points, the model's slope
/// and curvature count as much, and a small share is spread evenly, for features not yet seen.
enum class Purpose : int { estimate, choice };

ErrorMap map_errors(const Survey& survey, const Study& study, Purpose purpose,
                    const Context& context) {
  double joint_spread = 0;
  for (const OutputProcess& process : survey.processes) joint_spread += process.spread;
  const Eigen::ArrayXd safety = study.safety(study.pool, context);
  const RowMatrix pool = survey.map.apply(study.pool);
  ErrorMap map{{}, Eigen::ArrayXd::Zero(study.pool.rows())};
  for (const OutputProcess& process : survey.processes) {
    auto [variance, gap] = process.local(pool, context);
    if (purpose == Purpose::choice) {
      constexpr double even_share = 0.05;
      const auto [slope, curvature] = process.shape(pool, context);
      const Eigen::ArrayXd signs = relative(variance) + relative(slope) + relative(curvature);
      variance = variance.mean() * relative(even_share + relative(signs));
    }
    variance *= safety / safety.mean() / ((survey.joint ? joint_spread : process.spread) + 1e-300);
    map.rough += variance * gap.min(1.0);
    map.variances.push_back(std::move(variance));
  }
  return map;
}

/// The probes that matter most, and copies pushed outwards, since the best runs often lie nearer
/// the faces than the errors that they remove. That is less so with gradients, which see both ways.
/// `width` is the observations that one run gives, and each costs more as the runs grow.
RowMatrix choose_candidates(const Study& study, const ErrorMap& map, Index width, Random& random,
                            const Context& context) {
  constexpr Index most_candidates = 400;
  const Index observations = std::clamp<Index>(720'000 / (study.x.rows() * width), 400, 900);
  const Index wanted = std::min(most_candidates, observations / width);
  const double reach = width > 1 ? 0.15 : 0.5;
  const RowMatrix inner =
      study.pool(choose_probes(map.rough, wanted / 2, random.next()).rows, every);
  RowMatrix outer = inner;
  for (Index i = 0; i < outer.rows(); ++i) outer.row(i) *= 1 + reach * square(random.uniform());
  for (const auto& category : study.region.levels())
    outer.col(category.first) = inner.col(category.first);
  const RowMatrix all = stacked(inner, study.region.feasible(outer.cwiseMax(-0.5).cwiseMin(0.5)));
  const Eigen::ArrayXd gaps = squared_gaps(all, study.taken(), context);
  Indices fresh;
  for (Index i = 0; i < all.rows(); ++i) {
    if (gaps[i] > square(least_gap)) fresh.push_back(i);
  }
  return all(fresh, every);
}

/// The gradient components that a run is expected to give: as the last did, shortest lengths first.
Indices expected_axes(const OutputProcess& process, Index most) {
  const Layout& layout = process.observations.layout;
  return process.shortest(layout.axes(layout.sites() - 1), most);
}

/// The sites, and the runs under way with as many gradient components as there is room for.
Observations with_expected(const OutputProcess& process, const RowMatrix& points) {
  const Index room =
      (most_surveyed - process.observations.layout.size()) / std::max<Index>(1, points.rows());
  return process.observations.followed_by(
      Observations::at(points, expected_axes(process, room - 1)));
}

/// A smooth stationary kernel credits a run with removing error far away, and so spreads the runs
/// evenly whatever the weights. A rougher, shorter one lets them gather where the error is.
Prior for_choosing(const OutputProcess& process) {
  Prior prior = process.prior;
  // The rough kernel would expect next to nothing of a gradient.
  if (!process.observations.layout.has_derivatives()) prior.basis.kernel = Kernel::matern32;
  prior.basis.metric = Metric(1.6 * prior.basis.metric.stored());
  return prior;
}

class KrigingPlanner final : public Planner {
 public:
  RowMatrix propose(const Study& study, Index wanted, const Context& context) override {
    if (!ready(study)) return {};
    const Survey& survey = surveyor_.survey(study, context);
    if (survey.processes.empty()) return {};
    const ErrorMap map = map_errors(survey, study, Purpose::choice, context);
    const RowMatrix unfinished = stacked(study.failed, study.pending);
    if (survey.partial || study.x.rows() + unfinished.rows() > most_surveyed) {
      // Too many points for a dense model: space them by the local variance alone.
      Eigen::ArrayXd appeal = Eigen::ArrayXd::Constant(study.pool.rows(), 1e-300);
      for (const Eigen::ArrayXd& variance : map.variances) appeal += variance;
      return fill_space(study, wanted, context, appeal.pow(0.25));
    }

    Random random(study.seed);
    const Probes probes = choose_probes(map.rough, probe_count(study), random.next());
    constexpr Index most_axes = 8;
    Index width = 1;
    for (const OutputProcess& process : survey.processes)
      width = std::max(width, 1 + count(expected_axes(process, most_axes)));
    const RowMatrix candidates = choose_candidates(study, map, width, random, context);
    if (candidates.rows() == 0) return {};
    std::vector<VarianceReduction> reductions;
    for (Index c = 0; c < count(survey.processes); ++c) {
      const OutputProcess& process = survey.processes[c];
      reductions.emplace_back(
          Process(for_choosing(process), with_expected(process, survey.map.apply(unfinished)),
                  context),
          survey.map.apply(study.pool(probes.rows, every)),
          probes.volumes * map.variances[c](probes.rows),
          Observations::at(survey.map.apply(candidates), expected_axes(process, most_axes)),
          context);
    }
    return pick(reductions, candidates, study.safety(candidates, context),
                std::min(wanted, round_size(survey)), context);
  }

  double error(const Study& study, const Context& context) override {
    if (!ready(study)) return not_known;
    const Survey& survey = surveyor_.survey(study, context);
    if (survey.processes.empty()) return not_known;
    const ErrorMap map = map_errors(survey, study, Purpose::estimate, context);
    const Probes probes = choose_probes(map.rough, probe_count(study), 0);
    double squared = 0;
    for (Index c = 0; c < count(survey.processes); ++c) {
      const OutputProcess& process = survey.processes[c];
      const Process factor(process.prior, process.observations, context);
      const Eigen::ArrayXd of_a_run =
          factor.variance(survey.map.apply(study.pool(probes.rows, every)), context).array() +
          process.prior.nugget + factor.jitter();
      const double own = (probes.volumes * map.variances[c](probes.rows) * of_a_run).sum();
      squared = survey.joint ? squared + own : std::max(squared, own);
    }
    return std::sqrt(squared);
  }

 private:
  static bool ready(const Study& study) {
    Index needed = 8 + study.x.cols();
    for (const auto& category : study.region.levels()) needed += 2 * count(category.second);
    return study.x.rows() >= needed;
  }
  static Index probe_count(const Study& study) {
    return std::clamp<Index>(3 * study.x.rows(), 512, 2048);
  }

  /// Points chosen from one set of candidates. With gradients it has fewer candidates, so where a
  /// fresh one is cheap, that is better.
  static Index round_size(const Survey& survey) {
    const Layout& layout = survey.processes[0].observations.layout;
    return layout.has_derivatives() ? 1 + layout.size() / 200 : 16;
  }

  static RowMatrix pick(std::vector<VarianceReduction>& reductions, const RowMatrix& candidates,
                        Eigen::ArrayXd allowed, Index wanted, const Context& context) {
    Indices chosen;
    while (count(chosen) < wanted) {
      Eigen::ArrayXd gains = Eigen::ArrayXd::Zero(candidates.rows());
      for (VarianceReduction& reduction : reductions) {
        if (!chosen.empty()) reduction.assume_run(chosen.back());
        gains += reduction.gains();
      }
      Index best = 0;
      if (!gains.allFinite() || (gains * allowed).maxCoeff(&best) <= 0) break;
      chosen.push_back(best);
      allowed *= (squared_gaps(candidates, candidates.row(best), context) > square(least_gap))
                     .cast<double>();
    }
    return candidates(chosen, every);
  }

  Surveyor surveyor_;
};

}  // namespace

std::unique_ptr<Planner> kriging_planner() { return std::make_unique<KrigingPlanner>(); }

}  // namespace locum::detail
