#include "kriging/parameters.hpp"

#include <array>
#include <cmath>
#include <set>

#include "kriging/rules.hpp"

namespace locum::detail {
namespace {

double logistic(double logit) { return 1 / (1 + std::exp(-logit)); }

Eigen::ArrayXd centred(const Eigen::ArrayXd& values) { return values - values.mean(); }

Vector with_mean_one(const Vector& moments) {
  const double mean = moments.mean();
  return mean > 0 ? Vector(moments.cwiseMax(0) / mean) : Vector::Ones(moments.size());
}

bool resolves_inputs(const RowMatrix& x) {
  Index coarse = 0;
  for (Index k = 0; k < x.cols(); ++k) {
    std::set<double> levels;
    for (Index i = 0; i < x.rows() && count(levels) <= rule::levels_that_hide_bias; ++i)
      levels.insert(x(i, k));
    coarse += count(levels) <= rule::levels_that_hide_bias ? 1 : 0;
  }
  return real(coarse) < rule::share_that_hides_bias * real(x.cols());
}

Eigen::ArrayXd log_noise_profile(const GradientMoments& gradient_moments) {
  return centred((gradient_moments.by_axis.array() + rule::least_moment).log());
}

}  // namespace

std::string Form::metric_name() const {
  constexpr std::array<const char*, 5> geometries{"given", "isotropic", "per axis from gradients",
                                                  "per axis", "rotated"};
  return directions > 0 ? "oblique" : geometries.at(static_cast<int>(geometry));
}

bool Form::is_like(const Form& other) const {
  return kernel == other.kernel && blended == other.blended && separable == other.separable &&
         (directions > 0 ? other.directions > 0
                         : other.directions == 0 && geometry == other.geometry);
}

KrigingSpec KrigingSpec::of(const Samples& samples, int degree) {
  KrigingSpec spec;
  spec.degree = degree;
  spec.finds_blends = true;
  if (samples.known_noise.size() > 0) spec.noise = samples.known_noise[0];
  return spec;
}

std::string Form::kernel_name() const { return blended ? "blend" : facts(kernel).name; }

std::string Form::name() const {
  return "kriging " + kernel_name() + (separable && !blended ? " separable, " : ", ") +
         metric_name();
}

Index Form::free_geometry(Index dimension) const {
  return dimension * (directions + (blended ? 1 : 0) + (geometry >= Geometry::per_axis ? 1 : 0));
}

GradientMoments::GradientMoments(const Samples& samples)
    : can_show_bias(samples.has_gradients() && resolves_inputs(samples.x)) {
  const Index d = samples.dimension();
  Vector sums = Vector::Zero(d), seen = Vector::Zero(d);
  Matrix second = Matrix::Zero(d, d);
  Index complete_sites = 0;
  for (const RowMatrix& g : samples.gradients) {
    const auto known = g.array().isFinite();
    sums += known.select(g.array().square(), 0).colwise().sum().matrix().transpose();
    seen += known.cast<double>().colwise().sum().matrix().transpose();
    Indices complete;
    for (Index i = 0; i < g.rows(); ++i) {
      if (known.row(i).all()) complete.push_back(i);
    }
    Matrix whole = g(complete, every);
    // About their mean: a steady slope needs no short length.
    if (whole.rows() > 0) whole.rowwise() -= whole.colwise().mean();
    add_gram(second, 1, whole, Op::transposed);
    complete_sites = count(complete);
  }
  // An axis with no known component counts as typical.
  const double typical = sums.sum() / std::max(seen.sum(), 1.0);
  by_axis = with_mean_one((seen.array() > 0).select(sums.cwiseQuotient(seen), typical));
  if (complete_sites >= 2 && d > 1) {
    // Few gradients leave a null space, whose basis rounding would choose, and with it the fit. A
    // trace of the axes' own moments chooses it instead.
    constexpr double trace = 1e-6;
    second.diagonal() += trace * second.diagonal().mean() * by_axis;
    principal = symmetric_eigen(second);
    principal.values = with_mean_one(principal.values);
  }
}

Parameterisation::Parameterisation(const KrigingSpec& spec, Form form,
                                   const GradientMoments& gradient_moments, bool has_gradients)
    : spec_(spec), form_(form), moments_(gradient_moments), has_gradients_(has_gradients) {}

Vector Parameterisation::start(Index dimension) {
  Vector parameters = Vector::Zero(parameter_count(dimension));
  parameters[log_length] = std::log(rule::typical_length * std::sqrt(real(dimension)));
  parameters[power] = rule::power.start;
  parameters[log_floor] = rule::log_floor.start;
  parameters[log_nugget] = rule::log_nugget.start;
  parameters[log_gradient_nugget] = rule::log_gradient_nugget.start;
  parameters[noise_power] = rule::noise_power.start;
  parameters[log_decoupling] = rule::log_decoupling.start;
  parameters[logit_share] = rule::logit_share.start;
  parameters[logit_roughness] = rule::logit_roughness.start;
  return parameters;
}

bool Parameterisation::fixes_variance() const {
  return spec_.noise.value_or(0) > 0 || (has_gradients_ && spec_.gradient_noise.sum() > 0);
}

std::pair<Vector, Vector> Parameterisation::bounds() const {
  const Index d = dimension();
  Vector low = Vector::Zero(parameter_count(d)), high = low;
  const auto open = [&](bool used, Index first, rule::Range range, Index size = 1) {
    if (!used) return;
    low.segment(first, size).setConstant(range.low);
    high.segment(first, size).setConstant(range.high);
  };
  const Geometry geometry = form_.geometry;
  const bool guided = has_gradients_ && geometry >= Geometry::guided;
  open(geometry != Geometry::given, log_length, rule::log_length);
  open(guided, power, rule::power);
  open(guided, log_floor, rule::log_floor);
  open(geometry >= Geometry::per_axis, shared_slots, rule::log_axis_length, d);
  open(form_.directions > 0, log_oblique_length, rule::log_oblique_length);
  open(true, direction_slot(d, 0), rule::direction, form_.directions * d);
  // With gradients the shares keep their start, for want of their derivatives.
  const auto open_blend = [&](Index first, rule::Range range, Index size = 1) {
    open(form_.blended, first, has_gradients_ ? rule::Range{range.start, range.start} : range,
         size);
  };
  open_blend(logit_share, rule::logit_share);
  open_blend(logit_roughness, rule::logit_roughness);
  open_blend(direction_slot(d, 0), rule::logit_axis_share, d);
  open(estimates_noise(), log_nugget, rule::log_nugget);
  open(estimates_gradient_noise(), log_gradient_nugget, rule::log_gradient_nugget);
  open(estimates_gradient_noise(), noise_power, rule::noise_power);
  open(estimates_gradient_noise() && d > 1, low.size() - d, rule::log_axis_nugget, d);
  open(estimates_bias(), log_gain, rule::log_gain);
  open(estimates_bias(), log_decoupling, rule::log_decoupling);
  open(fixes_variance(), log_variance, rule::log_variance);
  return {low, high};
}

std::optional<double> Parameterisation::variance(const Vector& parameters) const {
  if (!fixes_variance()) return std::nullopt;
  return std::exp(parameters[log_variance]);
}

const Vector& Parameterisation::moments() const {
  const bool rotated = form_.geometry == Geometry::rotated && moments_.principal.values.size() > 0;
  return rotated ? moments_.principal.values : moments_.by_axis;
}

Eigen::ArrayXd Parameterisation::log_moments(const Vector& parameters) const {
  return centred((moments().array() + std::exp(parameters[log_floor])).log());
}

Vector Parameterisation::stretch(const Vector& parameters) const {
  if (form_.geometry == Geometry::given) return spec_.lengths.array().square().inverse();
  const Eigen::ArrayXd own = parameters.segment(shared_slots, dimension());
  return (parameters[power] * log_moments(parameters) - 2 * (parameters[log_length] + own)).exp();
}

Matrix Parameterisation::oblique_part(const Vector& parameters) const {
  const Index d = dimension();
  return std::exp(-parameters[log_oblique_length]) *
         Eigen::Map<const Matrix>(parameters.data() + direction_slot(d, 0), d, form_.directions);
}

Metric Parameterisation::metric(const Vector& parameters) const {
  if (form_.directions > 0) {
    Matrix m = stretch(parameters).asDiagonal();
    const double least = m.diagonal().minCoeff();
    add_gram(m, 1, oblique_part(parameters));
    const Spectrum axes = symmetric_eigen(m);
    return Metric(axes.values.cwiseMax(least).cwiseSqrt().asDiagonal() * axes.vectors.transpose());
  }
  const Vector scales = stretch(parameters).cwiseSqrt();
  if (&moments() == &moments_.by_axis) return Metric(scales);
  return Metric(scales.asDiagonal() * moments_.principal.vectors.transpose());
}

Prior Parameterisation::prior(const Vector& parameters) const {
  Prior result{{form_.kernel, metric(parameters), form_.separable},
               0,
               Vector::Zero(dimension()),
               1,
               1,
               spec_.degree};
  if (form_.blended) {
    const Index d = dimension();
    result.basis.shares =
        (parameters[logit_share] + parameters.segment(direction_slot(d, 0), d).array())
            .unaryExpr(&logistic);
    result.basis.roughness = logistic(parameters[logit_roughness]);
  }
  const double unit = variance(parameters).value_or(1);
  result.nugget =
      estimates_noise() ? std::exp(parameters[log_nugget]) : spec_.noise.value_or(0) / unit;
  if (estimates_gradient_noise()) {
    // Relative to 1 / length², as the variance of the gradient itself is.
    result.gradient_nugget = (parameters[log_gradient_nugget] - 2 * parameters[log_length] +
                              parameters[noise_power] * log_noise_profile(moments_) +
                              parameters.tail(dimension()).array())
                                 .exp();
    result.gain = std::exp(parameters[log_gain]);
    if (estimates_bias()) result.coupling = 1 / std::sqrt(1 + std::exp(parameters[log_decoupling]));
  } else if (has_gradients_ && spec_.gradient_noise.size() > 0) {
    result.gradient_nugget = spec_.gradient_noise / unit;
  }
  return result;
}

void Parameterisation::pull_back(const Vector& parameters, const CovarianceDerivatives& derivatives,
                                 Vector& gradient) const {
  const Index d = dimension();
  const Prior at = prior(parameters);
  Vector along = derivatives.metric.diagonal();
  if (form_.directions > 0) {
    const Matrix part = oblique_part(parameters);
    const Matrix by_part = product(derivatives.metric + derivatives.metric.transpose(), part);
    gradient[log_oblique_length] -= by_part.cwiseProduct(part).sum();
    gradient.segment(direction_slot(d, 0), part.size()) +=
        std::exp(-parameters[log_oblique_length]) * by_part.reshaped();
  } else if (!at.basis.metric.diagonal()) {
    const Matrix& v = moments_.principal.vectors;
    along = v.cwiseProduct(product(derivatives.metric, v)).colwise().sum();
  }
  const Eigen::ArrayXd by_log_stretch = along.cwiseProduct(stretch(parameters));
  const double floor = std::exp(parameters[log_floor]);
  gradient[log_length] -= 2 * by_log_stretch.sum();
  gradient.segment(shared_slots, d).array() -= 2 * by_log_stretch;
  gradient[power] += (by_log_stretch * log_moments(parameters)).sum();
  gradient[log_floor] +=
      parameters[power] * (by_log_stretch * centred(floor / (moments().array() + floor))).sum();

  if (form_.blended) {
    const Eigen::ArrayXd by_logit = derivatives.log_shares.array() * (1 - at.basis.shares.array());
    gradient[logit_share] += by_logit.sum();
    gradient.segment(direction_slot(d, 0), d).array() += by_logit;
    gradient[logit_roughness] +=
        derivatives.roughness * at.basis.roughness * (1 - at.basis.roughness);
  }

  const double by_log_noise = derivatives.nugget * at.nugget;
  const Eigen::ArrayXd by_axis_noise = derivatives.gradient_nugget.cwiseProduct(at.gradient_nugget);
  if (estimates_noise()) {
    gradient[log_nugget] += by_log_noise;
  } else {
    gradient[log_variance] -= by_log_noise;
  }
  if (!estimates_gradient_noise()) {
    gradient[log_variance] -= by_axis_noise.sum();
    return;
  }
  gradient[log_gradient_nugget] += by_axis_noise.sum();
  gradient[log_length] -= 2 * by_axis_noise.sum();
  gradient[noise_power] += (by_axis_noise * log_noise_profile(moments_)).sum();
  gradient.tail(d).array() += by_axis_noise;
  if (!estimates_bias()) return;
  gradient[log_decoupling] -=
      derivatives.coupling * std::pow(at.coupling, 3) * std::exp(parameters[log_decoupling]) / 2;
}

double Parameterisation::penalty(const Vector& parameters, Vector& gradient) const {
  const Index d = dimension();
  double total = 0;
  const auto normal = [&](Index slot, double mean, double spread) {
    total += square((parameters[slot] - mean) / spread) / 2;
    gradient[slot] += (parameters[slot] - mean) / square(spread);
  };
  if (form_.geometry != Geometry::given)
    normal(log_length, start(d)[log_length], rule::length_spread);
  normal(log_gain, 0, rule::gain_spread);
  if (form_.directions > 0) normal(log_oblique_length, start(d)[log_length], rule::length_spread);
  for (Index k = 0; k < form_.directions * d; ++k) normal(direction_slot(d, 0) + k, 0, 1);
  if (form_.blended) {
    normal(logit_share, rule::logit_share.start, rule::blend_spread);
    normal(logit_roughness, rule::logit_roughness.start, rule::blend_spread);
    for (Index k = 0; k < d; ++k) normal(direction_slot(d, 0) + k, 0, rule::axis_share_spread);
  }
  for (Index k = 0; k < d; ++k) {
    normal(parameters.size() - d + k, 0, rule::axis_noise_spread);
    const double own = parameters[shared_slots + k],
                 width = rule::axis_freedom * square(rule::axis_spread);
    total += (rule::axis_freedom + 1) / 2 * std::log1p(square(own) / width);
    gradient[shared_slots + k] += (rule::axis_freedom + 1) * own / (width + square(own));
  }
  return total;
}

}  // namespace locum::detail
