#include "search/quick_process.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kriging/covariance_derivatives.hpp"
#include "optimise/bfgs.hpp"

namespace locum::detail {
namespace {

enum Noise : Index {
  of_values,
  /// In proportion to a site's gradient, as from an adjoint that has not converged.
  of_each_slope,
  /// The same at all sites.
  of_all_slopes,
  /// A smooth error in the gradients: the decoupling of kriging/parameters.hpp.
  of_bias,
  /// In proportion to the data themselves, so that runs far up a valley's sides count less.
  of_extremes,
  noises,
};

/// The log of a noise that is not there.
constexpr double no_noise = -60;
/// What a noise must gain in log likelihood, since a few runs can be fitted well by chance.
constexpr double price_of_noise = 3;
constexpr int most_tuning_steps = 12;

Vector variances_of(const Process& process, const Process::Mean& mean) {
  return (mean.squares / real(std::max<Index>(process.freedom(), 1))).cwiseMax(1e-30);
}

}  // namespace

Vector QuickProcess::deviations() const { return variances_of(process, mean).cwiseSqrt(); }

double QuickProcess::noise(Index column) const {
  const double log_noise = parameters.tail(noises)[of_values];
  return log_noise > no_noise ? deviations()[column] * std::exp(log_noise / 2) : 0;
}

bool QuickProcess::doubts_slopes() const {
  const Vector logs = parameters.tail(noises);
  return logs[of_all_slopes] > no_noise || logs[of_bias] > no_noise;
}

QuickTuner::QuickTuner(Observations observations, QuickOptions options)
    : observations_(std::move(observations)), options_(std::move(options)) {
  const Layout& layout = observations_.layout;
  const Index n = layout.sites(), d = observations_.x.cols();
  const Matrix table = layout.spread(observations_.data.rowwise().squaredNorm(), d);
  const auto squares = table.rightCols(d);
  const Vector by_site = squares.rowwise().sum(), by_axis = squares.colwise().sum();
  const Eigen::ArrayXd reach = observations_.x.rowwise().squaredNorm();
  axis_shares_ = by_axis / (by_axis.mean() + 1e-300);
  value_shares_ = slope_shares_ = Matrix::Zero(n, noises);
  value_shares_.col(of_values).setOnes();
  slope_shares_.col(of_each_slope) = by_site / (by_site.maxCoeff() + 1e-300);
  slope_shares_.col(of_all_slopes).setOnes();
  const Eigen::ArrayXd rises = table.col(0);
  value_shares_.col(of_extremes) = (rises / (rises.maxCoeff() + 1e-300)).pow(1.5);
  // An error that grows as the distance cubed has this slope.
  slope_shares_.col(of_extremes) = 9 * value_shares_.col(of_extremes).array() / (reach + 1e-30);
}

double QuickTuner::penalty(const Vector& parameters, Vector& gradient) const {
  // The lengths have heavy tails about their mean, since many outputs ignore some inputs.
  const Index d = observations_.x.cols();
  const double middle = parameters.head(d).mean(), expected = std::log(options_.length);
  const Eigen::ArrayXd apart = parameters.head(d).array() - middle;
  constexpr double width = 0.5;
  const Eigen::ArrayXd root = (apart.square() + width * width).sqrt(), pull = apart / root;
  gradient = Vector::Zero(parameters.size());
  gradient.head(d) = pull - pull.mean() + (middle - expected) / (2 * real(d));
  const Index noisy = (parameters.tail(noises).head(of_extremes).array() > no_noise).count();
  return (root - width).sum() + square(middle - expected) / 4 + price_of_noise * real(noisy);
}

QuickProcess QuickTuner::at(const Vector& parameters, const Context& context) const {
  const Index d = observations_.x.cols();
  const Vector sizes = parameters.tail(noises).array().exp();
  // A site's gradient has the nugget over its count of runs, so that count is its weight.
  Observations sites = observations_;
  sites.counts = (slope_shares_.lazyProduct(sizes).array() + 1e-100).inverse();
  sites.noise = value_shares_.lazyProduct(sizes).cwiseProduct(sites.counts);
  const Basis basis{options_.kernel, options_.shape.size() > 0
                                         ? Metric(options_.shape / std::exp(parameters[0]))
                                         : Metric::per_axis(parameters.head(d).array().exp())};
  const Prior prior{basis, 1, axis_shares_, 1 / std::sqrt(1 + sizes[of_bias]), 1, options_.degree};
  Process process(prior, std::move(sites), context);
  Process::Mean mean = process.mean();
  Vector unused;
  const double cost = (real(mean.squares.size()) * process.log_determinant() +
                       real(process.freedom()) * variances_of(process, mean).array().log().sum()) /
                          2 +
                      penalty(parameters, unused);
  return {std::move(process), std::move(mean), cost, parameters};
}

double QuickTuner::cost(const Vector& parameters, Vector& gradient, const Context& context) const {
  QuickProcess fit = at(parameters, context);
  const Prior prior = fit.process.prior();
  const double jitter = fit.process.jitter();
  const Matrix weights = fit.mean.weights * fit.deviations().cwiseInverse().asDiagonal();
  Matrix q = std::move(fit.process).projected_inverse();
  q.triangularView<Eigen::Lower>() *= real(weights.cols());
  add_gram(q, -1, weights);

  penalty(parameters, gradient);
  const Index d = observations_.x.cols();
  const CovarianceDerivatives by = covariance_derivatives(prior, observations_, jitter, q, context);
  gradient.head(d).array() -=
      2 * by.metric.diagonal().array() * (-2 * parameters.head(d)).array().exp();
  const Matrix own = observations_.layout.spread(q.diagonal(), d);
  Vector by_size =
      value_shares_.transpose().lazyProduct(own.col(0)) +
      slope_shares_.transpose().lazyProduct(Vector(own.rightCols(d).lazyProduct(axis_shares_)));
  by_size[of_bias] = -by.coupling * std::pow(prior.coupling, 3);
  gradient.tail(noises).array() += by_size.array() * parameters.tail(noises).array().exp() / 2;
  return fit.cost;
}

QuickProcess QuickTuner::first_guess(const Context& context) const {
  const Index d = observations_.x.cols();
  Vector start = Vector::Constant(d + noises, no_noise);
  start.head(d).setConstant(std::log(options_.length));
  return at(start, context);
}

QuickProcess QuickTuner::scan(const Context& context) const {
  const Index d = observations_.x.cols();
  QuickProcess best = first_guess(context);
  if (best.process.freedom() < 2) return best;
  const auto attempt = [&](Vector parameters, double longer) {
    parameters.head(d).array() += longer;
    QuickProcess fit = at(parameters, context);
    const bool better = fit.cost < best.cost;
    if (better) best = std::move(fit);
    return better;
  };
  const auto stretch = [&](double longer) {
    int steps = 0;
    while (steps < 3 && attempt(best.parameters, longer)) ++steps;
    return steps > 0;
  };
  if (!stretch(1)) stretch(-1);

  // Each noise in turn is raised for as long as that helps. It may have shortened the lengths.
  const Vector exact = best.parameters;
  const double exact_cost = best.cost, length = std::max(exact[0], std::log(options_.length));
  const auto climb = [&](Noise noise, double size, int most) {
    Vector parameters = exact;
    parameters.head(d).setConstant(length);
    double last = infinity;
    for (int rung = 0; rung < most; ++rung, size *= 1e3) {
      parameters[d + noise] = std::log(size) - 2 * length;
      QuickProcess fit = at(parameters, context);
      const double cost = fit.cost;
      if (cost < best.cost) best = std::move(fit);
      if (cost > std::exchange(last, cost)) break;
    }
  };
  const bool slopes = observations_.layout.has_derivatives();
  if (options_.local) climb(of_extremes, 1e-4, 6);
  if (observations_.x.rows() > (slopes ? 3 : d + 3)) climb(of_values, 1e-6, 3);
  if (slopes) climb(of_each_slope, 1e-3, 1);
  if (slopes) climb(of_all_slopes, 1e-3, 1);
  // A linear trend would take the gradients at their word.
  if (slopes && options_.degree == 0) climb(of_bias, 1e-3, 2);
  if (best.cost < exact_cost && !stretch(1)) stretch(-1);
  return best;
}

QuickProcess QuickTuner::refine(QuickProcess start, const Context& context) const {
  if (start.process.freedom() < 2) return start;
  const Index d = observations_.x.cols(), size = d + noises;
  const double information = real(start.process.freedom() * observations_.data.cols());
  BfgsOptions search{Vector::Constant(size, std::log(0.02)), Vector::Constant(size, std::log(1e4)),
                     Matrix::Identity(size, size), most_tuning_steps, 0.1};
  search.hessian.diagonal().head(d).array() += 2 * information / real(d);
  for (Index k = d; k < size; ++k) {
    const bool present = start.parameters[k] > no_noise;
    search.low[k] = present ? no_noise / 1.5 : no_noise;
    search.high[k] = present ? 35 : no_noise;
  }
  const Objective objective = [&](const Vector& point, Vector& slope) {
    return cost(point, slope, context);
  };
  return at(minimise_bfgs(objective, start.parameters, search).point, context);
}

}  // namespace locum::detail
