// Log expected improvement, times the chance of meeting the limits: Ament and others, Unexpected
// improvements to expected improvement for Bayesian optimization, NeurIPS 2023.
#include <algorithm>
#include <cmath>

#include "search/chart.hpp"
#include "search/quick_process.hpp"
#include "search/scene.hpp"

namespace locum::detail {
namespace {

constexpr Index most_global_sites = 150;
/// Of the objective's spread. Smaller gains are left to the descents.
constexpr double least_gain = 0.01;

double normal_density(double z) { return std::exp(-z * z / 2) / 2.5066282746310002; }
double normal_below(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }

// Far below 0 these underflow, and their first asymptotic terms take over.
double log_chance(double z) {
  return z > -20 ? std::log(normal_below(z)) : -z * z / 2 - std::log(-2.5066282746310002 * z);
}
double log_improvement(double z) {
  return z > -20 ? std::log(normal_density(z) + z * normal_below(z)) : log_chance(z) - std::log(-z);
}

/// One quantity over the whole region, sure of itself at the pending points too.
class Landscape {
 public:
  Landscape(const Observations& sites, const RowMatrix& pending, const Context& context)
      : fit_(tuned(sites, context)),
        mean_(fit_.process.predictor(fit_.mean)),
        deviation_(fit_.deviations()[0]),
        context_(context) {
    if (pending.rows() > 0)
      fit_.process = fit_.process.conditioned_on(exactly_at(pending), context);
  }

  /// The standard deviation, and by how many of those the mean is below a level.
  struct Below {
    Eigen::ArrayXd deviation, z;
  };
  Below below(double level, const RowMatrix& places) const {
    const Eigen::ArrayXd deviation =
        deviation_ * fit_.process.variance(places, context_).cwiseSqrt();
    return {deviation, (level - mean_->values(places, context_).col(0).array()) / deviation};
  }

 private:
  static QuickProcess tuned(const Observations& sites, const Context& context) {
    const QuickTuner tuner(sites, {Kernel::matern52, 0, 0.5, false});
    return tuner.refine(tuner.scan(context), context);
  }

  QuickProcess fit_;
  std::shared_ptr<const Part> mean_;
  double deviation_;
  const Context& context_;
};

/// The largest of some terms of a trial, and its slopes where they are known.
struct Reading {
  double value;
  Vector slopes;

  /// High values are squeezed: how bad a bad design is does not matter.
  Reading squeezed(double origin, double unit) const {
    const double v = std::clamp((value - origin) / unit, -1e6, 1e6);
    return {std::asinh(v),
            std::abs(v) < 1e6 ? Vector(slopes / (unit * std::hypot(1.0, v))) : Vector()};
  }
};

Reading objective_reading(const History& history, Index i) {
  const Linearised terms = history.terms_at(i);
  Index worst = 0;
  terms.values.head(history.aim().goals()).maxCoeff(&worst);
  return {history[i].objective, terms.slopes.col(worst)};
}

/// The first readings keep their slopes, as far as is affordable.
Observations observations_of(const RowMatrix& places, double reach,
                             const std::vector<Reading>& readings, Index most) {
  Observations sites{places, Vector::Ones(places.rows()), {}};
  std::vector<double> data;
  Index room = most - places.rows();
  for (const Reading& reading : readings) {
    Indices axes;
    data.push_back(reading.value);
    for (Index k = 0; k < reading.slopes.size() && room >= reading.slopes.size(); ++k) {
      if (!std::isfinite(reading.slopes[k])) continue;
      axes.push_back(k);
      data.push_back(reach * reading.slopes[k]);
    }
    room -= count(axes);
    sites.layout.add_site(axes);
  }
  sites.data = Eigen::Map<const Vector>(data.data(), count(data));
  return sites;
}

/// At most 0 if the run succeeded and met the limits. An equality is widened to a band that can be
/// hit.
Reading excess_reading(const History& history, Index i) {
  const Aim& aim = history.aim();
  if (history[i].failed() || aim.limits() == 0) return {history[i].failed() ? 1.0 : -1.0, {}};
  const Linearised terms = history.terms_at(i);
  Reading worst{-infinity, {}};
  for (Index t = aim.goals(); t < terms.values.size(); ++t) {
    const double spread = history.spreads()[t];
    const double excess = terms.values[t] / spread - (aim.terms()[t].equality ? 0.2 : 0);
    if (excess > worst.value) worst = {excess, terms.slopes.col(t) / spread};
  }
  return worst.squeezed(0, 1);
}

/// Points about these, at all distances, with a few of their inputs changed.
RowMatrix points_about(const Region& region, const RowMatrix& parents, Index wanted, double longest,
                       Random& random) {
  const Index d = region.dimension();
  RowMatrix points(wanted, d);
  for (Index i = 0; i < wanted; ++i) {
    Vector x = parents.row(random.below(parents.rows()));
    const double length = longest * std::pow(0.1, random.uniform());
    const double share = random.uniform();
    const Index surely = random.below(d);
    for (Index k = 0; k < d; ++k) {
      if (k != surely && random.uniform() > share) continue;
      x[k] += std::max(length, region.spacing(k)) * random.normal();
      if (region.level_count(k) > 0) x[k] = random.uniform() - 0.5;
    }
    points.row(i) = region.rounded(x.cwiseMax(-0.5).cwiseMin(0.5));
  }
  return region.feasible(points);
}

}  // namespace

std::optional<Vector> global_step(const Scene& scene, const Indices& minima, double gap) {
  const History& history = scene.history;
  const Region& region = history.region();
  const Index d = region.dimension();
  Indices sites = history.ranked();
  for (double apart = gap / 4; apart == gap / 4 || count(sites) > most_global_sites; apart *= 1.5) {
    sites = history.thinned(sites, apart);
  }
  if (count(sites) < 3) return std::nullopt;
  const Index successes = count(sites);
  const double least = history[sites[0]].objective;
  Vector rises(successes);
  for (Index j = 0; j < successes; ++j) rises[j] = std::abs(history[sites[j]].objective - least);
  const double unit = lower_median(rises) > 0 ? lower_median(rises) : rises.maxCoeff();
  for (Index i = 0; i < history.size() && count(sites) < 2 * most_global_sites; ++i) {
    if (history[i].failed()) sites.push_back(i);
  }
  sites = history.thinned(sites, gap / 4);
  RowMatrix x(count(sites), d);
  std::vector<Reading> objectives, excesses;
  bool varies = false;
  for (Index j = 0; j < x.rows(); ++j) {
    x.row(j) = history[sites[j]].x;
    if (j < successes && unit > 0)
      objectives.push_back(objective_reading(history, sites[j]).squeezed(least, unit));
    excesses.push_back(excess_reading(history, sites[j]));
    varies = varies || (excesses[j].value != excesses[0].value &&
                        std::max(excesses[j].value, excesses[0].value) > 0);
  }

  const double reach = std::sqrt(real(d)) / 2;
  const Chart chart(region, Vector::Zero(d), reach);
  const RowMatrix places = chart.at(x), pending = chart.at(scene.study.pending);
  // Gradients show the nearby ripples, and hide a trend beneath them, so they count half the time.
  Random random(scene.study.seed);
  const Index most = random.uniform() < 0.5 ? most_global_sites : 0;
  std::optional<Landscape> objective, excess;
  if (unit > 0 && excesses[0].value <= 1e-9) {
    objective.emplace(observations_of(places.topRows(successes), reach, objectives, most), pending,
                      scene.context);
  }
  if (varies)
    excess.emplace(observations_of(places, reach, excesses, most), pending, scene.context);
  if (!objective && !excess) return std::nullopt;

  const auto appeal = [&](const RowMatrix& points) {
    const RowMatrix at = chart.at(points);
    Eigen::ArrayXd sum = scene.study.safety(points, scene.context).log();
    if (objective) {
      const auto [deviation, z] = objective->below(-least_gain, at);
      sum += deviation.log() + z.unaryExpr(&log_improvement);
    }
    if (excess) sum += excess->below(0, at).z.unaryExpr(&log_chance);
    for (Index i = 0; i < points.rows(); ++i) {
      const Vector point = points.row(i);
      const auto found = [&](Index m) { return history.distance(point, history[m].x) < gap; };
      if (std::isnan(sum[i]) || std::any_of(minima.begin(), minima.end(), found) ||
          scene.gap_to_taken(point) < gap / 4) {
        sum[i] = -infinity;
      }
    }
    return sum;
  };

  const RowMatrix& pool = scene.study.pool;
  RowMatrix points =
      stacked(pool(some_of(pool.rows(), 600, random.next()), every),
              points_about(region, x.topRows(std::min<Index>(5, successes)), 300, 0.5, random));
  for (const double length : {0.2, 0.07, 0.02, 0.0}) {
    const Eigen::ArrayXd scores = appeal(points);
    Indices order = sequence(0, points.rows());
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return scores[a] > scores[b]; });
    if (std::isinf(scores[order[0]])) return std::nullopt;
    order.resize(std::min<Index>(count(order), 5));
    points = points(order, every).eval();
    if (length > 0) points = stacked(points, points_about(region, points, 150, length, random));
  }
  return points.row(0);
}

}  // namespace locum::detail
