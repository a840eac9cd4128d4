#include "scales/map_likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "kriging/reml.hpp"
#include "kriging/rules.hpp"
#include "validation/design.hpp"

namespace locum::detail {
namespace {

Process process_of(const Samples& values, const MapFit& fit, const Context& context) {
  Observations observations = values.observed();
  observations.x = fit.map.apply(values.x);
  Prior prior = Prior::exact({fit.kernel, Metric::per_axis(fit.log_lengths.array().exp())}, 0);
  prior.nugget = std::exp(fit.log_nugget);
  return {std::move(prior), std::move(observations), context};
}

/// The parameters are the log nugget, the log lengths, and then the map's own, feature by feature.
class MapObjective {
 public:
  MapObjective(const Samples& values, MapFit start, Learn learn, const Context& context)
      : values_(values), start_(std::move(start)), learn_(learn), context_(context) {
    if (learn == Learn::warps) can_warp_ = axes_that_show_warps(values);
    for (const Feature& feature : start_.map.features) size_ += own_count(feature);
    size_ += 1 + start_.map.size();
  }

  Index size() const { return size_; }

  /// The start, with its bounds and a guess at the curvature.
  Vector start(BfgsOptions& options) const {
    const Index m = start_.map.size();
    const double n = real(values_.y.size());
    Vector point(size_),
        curvature = Vector::Constant(size_, rule::of_axis_length.prior + n / real(m));
    options.low = Vector::Constant(size_, -rule::most_warp);
    options.high = -options.low;
    options.strides = Vector::Ones(size_);
    options.strides[0] = rule::stride_of_noise;
    point[0] = start_.log_nugget;
    options.low[0] = rule::log_nugget.low;
    options.high[0] = rule::log_nugget.high;
    curvature[0] = rule::of_nugget.prior + rule::of_nugget.per_site * n;
    point.segment(1, m) = start_.log_lengths;
    options.low.segment(1, m).setConstant(rule::log_length.low);
    options.high.segment(1, m).setConstant(rule::log_axis_length.high);
    Index at = 1 + m;
    for (const Feature& feature : start_.map.features) {
      const Index own = own_count(feature);
      if (own > 0)
        point.segment(at, own) =
            learn_ == Learn::warps ? Vector::Constant(1, feature.t) : feature.values;
      at += own;
    }
    options.hessian = curvature.asDiagonal();
    // All the lengths together are fixed far more sharply than any one against the others.
    options.hessian.block(1, 1, m, m).array() +=
        rule::of_length.per_observation * n / square(real(m));
    return point;
  }

  MapFit at(const Vector& point) const {
    MapFit fit = start_;
    fit.log_nugget = point[0];
    fit.log_lengths = point.segment(1, fit.map.size());
    Index next = 1 + fit.map.size();
    for (Feature& feature : fit.map.features) {
      const Index own = own_count(feature);
      if (own > 0 && learn_ == Learn::warps) feature.t = point[next];
      if (own > 0 && learn_ == Learn::levels) feature.values = point.segment(next, own);
      next += own;
    }
    return fit;
  }

  double operator()(const Vector& point, Vector& gradient) const {
    context_.poll();
    const MapFit fit = at(point);
    Process process = process_of(values_, fit, context_);
    const Process::Mean mean = process.mean();
    const Replicates replicates(values_);
    const double nugget = process.prior().nugget, outputs = real(values_.outputs());
    const double freedom = real(replicates.freedom(process)),
                 extra_runs = real(replicates.extra_runs);
    const Eigen::ArrayXd variances =
        profiled_variances(replicates.squares(mean, nugget), replicates.freedom(process));
    const Eigen::ArrayXd excess = (variances / rule::plausible_variance).log().max(0.0);
    Vector slope = Vector::Zero(size_);
    const double cost = (outputs * (process.log_determinant() + extra_runs * fit.log_nugget) +
                         freedom * variances.log().sum() + excess.square().sum()) /
                            2 +
                        penalty(fit, slope);
    if (!std::isfinite(cost)) return infinity;
    if (gradient.size() == 0) return cost;

    const Vector precisions = (1 + 2 * excess / std::max(freedom, 1.0)) / variances;
    const Observations sites = process.observations().places();
    const Basis basis = process.prior().basis;
    Matrix q = std::move(process).projected_inverse();
    add_gram(q, -1 / outputs, mean.weights * precisions.cwiseSqrt().asDiagonal());
    for (Index i = 0; i < q.rows(); ++i)
      slope[0] += outputs * nugget * q(i, i) * sites.noise_share(i, -1) / 2;
    slope[0] += (outputs * extra_runs - replicates.scatter.dot(precisions) / nugget) / 2;
    pull_back(fit, sites.x, outputs * by_features(basis, sites.x, std::move(q)), slope);
    if (!slope.allFinite()) return infinity;
    gradient = slope;
    return cost;
  }

 private:
  Index own_count(const Feature& feature) const {
    if (learn_ == Learn::warps)
      return feature.kind == Feature::warp && can_warp_[feature.axis] ? 1 : 0;
    return learn_ == Learn::levels ? feature.values.size() : 0;
  }

  /// Sites × features. With C = Q ∘ a, G = diag(C 1) Z - C Z in the kernel's space.
  static Matrix by_features(const Basis& basis, const RowMatrix& x, Matrix q) {
    const simd::KernelLoops& loops = simd::kernel_loops();
    const RowMatrix z = basis.metric.apply(x);
    const Panels panels(z);
    const Index n = z.rows();
    Vector values(padded(n)), a(padded(n));
    for (Index j = 0; j < n; ++j) {
      const Index first = j / simd::panel * simd::panel, size = padded(n - first);
      loops.squared_distances(z.row(j).data(), 1, z.cols(), panels.data(first), size, values.data(),
                              0);
      loops.profile(basis.shape(), values.data(), size, {values.data(), a.data()});
      q.col(j).tail(n - j).array() *= a.segment(j - first, n - j).array();
      q(j, j) = 0;
    }
    mirror_lower(q);
    Matrix pulled = q.colwise().sum().asDiagonal() * z;
    add_product(pulled, -1, q, Op::plain, Matrix(z), Op::plain);
    return pulled * basis.metric.stored().col(0).asDiagonal();
  }

  void pull_back(const MapFit& fit, const RowMatrix& mapped, const Matrix& by_feature,
                 Vector& slope) const {
    constexpr double step = 1e-5;
    Index next = 1 + fit.map.size();
    for (Index j = 0; j < fit.map.size(); ++j) {
      const Feature& feature = fit.map.features[j];
      slope[1 + j] -= by_feature.col(j).dot(mapped.col(j));
      if (own_count(feature) == 0) continue;
      const Feature above{Feature::warp, 0, feature.t + step},
          below{Feature::warp, 0, feature.t - step};
      for (Index i = 0; i < mapped.rows(); ++i) {
        const double u = values_.x(i, feature.axis);
        if (learn_ == Learn::levels) {
          slope[next + feature.level_of(u)] += by_feature(i, j);
        } else {
          slope[next] += by_feature(i, j) * (above.at(u).value - below.at(u).value) / (2 * step);
        }
      }
      next += own_count(feature);
    }
  }

  /// Lengths have Student's prior about the typical one; the map's parameters a normal one.
  double penalty(const MapFit& fit, Vector& slope) const {
    const Index m = fit.map.size();
    const double width = rule::axis_freedom * square(rule::length_spread);
    const Eigen::ArrayXd own =
        fit.log_lengths.array() - std::log(rule::typical_length * std::sqrt(real(m)));
    slope.segment(1, m).array() += (rule::axis_freedom + 1) * own / (width + own.square());
    double total = (rule::axis_freedom + 1) / 2 * (own.square() / width).log1p().sum();
    Index next = 1 + m;
    for (Index j = 0; j < m; ++j) {
      const Feature& feature = fit.map.features[j];
      if (own_count(feature) == 0) continue;
      const bool warps = learn_ == Learn::warps;
      const double spread = warps ? rule::warp_spread : rule::latent_spread;
      const Vector away =
          warps ? Vector::Constant(1, feature.t - start_.map.features[j].t) : feature.values;
      total += away.squaredNorm() / (2 * square(spread));
      slope.segment(next, away.size()) += away / square(spread);
      next += away.size();
    }
    return total;
  }

  const Samples& values_;
  MapFit start_;
  Learn learn_;
  const Context& context_;
  std::vector<bool> can_warp_;
  Index size_ = 0;
};

/// The likeliest common length, from a few.
MapFit cold_start(const Samples& values, MapFit fit, const Context& context) {
  const Index m = fit.map.size();
  MapFit best;
  fit.log_nugget = rule::log_nugget.start;
  for (const double shift : rule::cold_shifts) {
    fit.log_lengths =
        Vector::Constant(m, std::log(rule::typical_length * std::sqrt(real(m))) + shift);
    const MapFit trial = tune_map(values, fit, Learn::nothing, context);
    if (best.log_lengths.size() > 0 && !(trial.cost < best.cost)) break;
    best = trial;
  }
  return best;
}

}  // namespace

std::vector<bool> axes_that_show_warps(const Samples& values) {
  std::vector<bool> shows;
  for (const auto column : values.x.colwise()) {
    shows.push_back(count(std::set<double>(column.begin(), column.end())) >=
                    rule::levels_to_show_warp);
  }
  // Levels with a little jitter are levels still.
  for (const Partition& axis : Design(values.x).levels) {
    if (axis.classes < rule::levels_to_show_warp) shows[axis.axes[0]] = false;
  }
  return shows;
}

MapFit tune_map(const Samples& values, MapFit start, Learn learn, const Context& context) {
  if (start.log_lengths.size() == 0) start = cold_start(values, std::move(start), context);
  const MapObjective objective(values, std::move(start), learn, context);
  BfgsOptions options;
  Minimum found{objective.start(options)};
  if (learn == Learn::nothing) {
    Vector no_gradient;
    found.cost = objective(found.point, no_gradient);
  } else {
    options.most_evaluations = rule::search_evaluations.most * (learn == Learn::levels ? 2 : 1);
    options.tolerance = rule::least_gain + rule::gain_with_gradients * real(values.y.size());
    found = minimise_bfgs(std::cref(objective), found.point, options);
  }
  MapFit fit = objective.at(found.point);
  fit.cost = found.cost + rule::charge_per_length * real(objective.size());
  return fit;
}

std::shared_ptr<const Part> predictor_of(const Samples& values, const MapFit& fit,
                                         const Context& context) {
  const Process process = process_of(values, fit, context);
  return process.predictor(process.mean());
}

}  // namespace locum::detail
