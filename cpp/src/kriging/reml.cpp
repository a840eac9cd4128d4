#include "kriging/reml.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "geometry/neighbours.hpp"
#include "process/process.hpp"

namespace locum::detail {
namespace {

constexpr double plausible_variance = 300;

std::vector<Indices> slice_rows(const Samples& samples, Index slice_size, Index most_slices,
                                int degree) {
  // However many gradient components a site has, lengths show only between sites.
  constexpr Index fewest_sites = 10;
  const Index n = samples.size();
  const auto for_trend = static_cast<Index>(2 * Monomials::size(samples.dimension(), degree));
  const Index sites =
      std::max(fewest_sites, std::max(slice_size, for_trend) * n / samples.observations());
  const Index needed = std::max<Index>(1, (n + sites - sites / 4 - 1) / sites);
  if (needed == 1) return {sequence(0, n)};

  const Indices order = KdTree(samples.x).order();
  std::vector<Indices> slices;
  if (needed > most_slices) slices.push_back(some_of(n, sites));
  for (const Index s : some_of(needed, most_slices - count(slices))) {
    slices.emplace_back(order.begin() + s * n / needed, order.begin() + (s + 1) * n / needed);
  }
  return slices;
}

/// The rows, and the values alone at some others.
Samples with_more_values(const Samples& samples, Indices rows, Index wanted) {
  const Indices others = all_but(rows, samples.size());
  const Indices added = some_of(count(others), wanted);
  for (const Index i : added) rows.push_back(others[i]);
  Samples slice = samples.rows(rows);
  for (RowMatrix& gradient : slice.gradients)
    gradient.bottomRows(count(added)).setConstant(not_known);
  return slice;
}

/// Likelihoods are sharper in some parameters than others, and in all as the data grow.
Vector expected_curvature(Index dimension, Index sites, Index observations) {
  const double all = real(observations), per_axis = all / real(dimension);
  Vector curvature = Vector::Constant(parameter_count(dimension), 1 + all / 50);
  curvature[log_length] = curvature[log_oblique_length] = 1 + all / 2;
  curvature[power] = 1 + all;
  curvature[log_noise] = curvature[log_decoupling] = 0.2 + real(sites) / 40;
  curvature[log_gradient_noise] = 0.2 + all / 40;
  curvature[noise_power] = 1 + all / 10;
  curvature[log_gain] = 25 + 20 * real(sites);
  curvature[log_variance] = all / 2;
  curvature.segment(shared_slots, (1 + most_directions) * dimension).setConstant(1 + per_axis);
  curvature.tail(dimension).setConstant(0.5 + per_axis / 10);
  return curvature;
}

}  // namespace

bool directions_overfit(const Samples& samples) {
  return samples.observations() - samples.size() < 6 * samples.dimension() * samples.dimension();
}

Reml::Reml(const Samples& samples, const KrigingSpec& spec, Index slice_size, Index most_slices,
           Index more_values)
    : spec_(spec),
      has_gradients_(samples.has_gradients()),
      fair_directions_(!directions_overfit(samples)) {
  const std::vector<Indices> slices = slice_rows(samples, slice_size, most_slices, spec.degree);
  const GradientMoments whole(samples);
  const bool cross_fit = has_gradients_ && !fair_directions_ && slices.size() > 1;
  for (const Indices& rows : slices) {
    const bool widened = has_gradients_ && slices_.empty() && count(rows) < samples.size();
    const Samples slice =
        widened ? with_more_values(samples, rows, more_values) : samples.rows(rows);
    slices_.push_back({slice, Observations::of(slice), whole});
    if (cross_fit) {
      slices_.back().moments.principal =
          GradientMoments(samples.rows(all_but(rows, samples.size()))).principal;
    }
    observations_ += slices_.back().sites.layout.size();
    sites_ += slice.size();
  }
  fair_directions_ = fair_directions_ || cross_fit;
}

bool Reml::can_rotate() const {
  return fair_directions_ && std::all_of(slices_.begin(), slices_.end(), [](const Slice& slice) {
           return slice.moments.principal.values.size() > 0;
         });
}

Matrix Reml::predicted_gradient_moments(Form form, const Vector& parameters,
                                        const Context& context) const {
  const Index d = slices_[0].samples.dimension();
  Matrix moments = Matrix::Zero(d, d);
  for (const Slice& slice : slices_) {
    const Prior covariance =
        Parameterisation(spec_, form, slice.moments, has_gradients_).covariance(parameters);
    const auto solution =
        Process(covariance, slice.sites, spec_.degree, context)
            .solve(observed(covariance, slice.samples, slice.sites.layout), slice.samples.coarse);
    const Index k = solution.weights.cols();
    const RowMatrix jets =
        kriging_expansion(covariance, slice.sites, solution.weights, solution.trend)
            ->jets(slice.sites.x, 1, context);
    for (Index o = 0; o < k; ++o) {
      add_gram(moments, 1, Matrix(jets(every, Eigen::seqN(k + o, d, k))), Op::transposed);
    }
  }
  mirror_lower(moments);
  return moments;
}

double Reml::cost(Form form, const Vector& parameters, Vector& gradient,
                  const Context& context) const {
  Vector slope = Vector::Zero(parameters.size());
  double total =
      Parameterisation(spec_, form, slices_[0].moments, has_gradients_).penalty(parameters, slope);
  for (const Slice& slice : slices_) {
    context.poll();
    const Parameterisation map(spec_, form, slice.moments, has_gradients_);
    const Layout& layout = slice.sites.layout;
    Process factor(map.covariance(parameters), slice.sites, spec_.degree, context);
    const Matrix data = observed(factor.covariance(), slice.samples, layout);
    const Process::Solution solution = factor.solve(data, slice.samples.coarse);

    const double outputs = real(data.cols()), freedom = real(factor.freedom());
    // The slopes that a trend takes up say nothing of the gain; counting them would shrink it.
    const double observed_slopes = real(layout.size() - layout.sites());
    const double in_trend = std::clamp(real(layout.size()) - freedom - 1, 0.0, observed_slopes);
    const double slopes = observed_slopes - in_trend;
    Vector variances = profiled_variances(solution.squares, factor.freedom());
    if (const auto fixed = map.variance(parameters)) variances.setConstant(*fixed);
    const double misfit = solution.squares.cwiseQuotient(variances).sum();
    total +=
        (outputs * factor.log_determinant() + freedom * variances.array().log().sum() + misfit) /
            2 +
        outputs * slopes * parameters[log_gain];
    // Very long lengths gain little but need a huge variance and huge weights, whose cancellation
    // makes predictions rough. So a variance far above the data's own is penalised.
    Eigen::ArrayXd excess = Eigen::ArrayXd::Zero(data.cols());
    if (form.geometry != Geometry::given && !map.variance(parameters))
      excess = (variances.array() / plausible_variance).log().max(0.0);
    total += excess.square().sum() / 2;
    if (gradient.size() == 0) continue;
    const Vector precisions = (1 + 2 * excess / std::max(freedom, 1.0)) / variances.array();

    // d(cost) = ½ Σ Q ∘ dK, with Q = outputs · P - Σ weights weightsᵀ / variance.
    const Matrix scaled = solution.weights * precisions.cwiseSqrt().asDiagonal();
    Matrix q = factor.take_projected_inverse();
    add_gram(q, -1 / outputs, scaled);
    Vector own = Vector::Zero(parameters.size());
    map.pull_back(
        parameters,
        covariance_derivatives(factor.covariance(), slice.sites, factor.jitter(), q, context), own);
    slope += outputs * own;
    slope[log_variance] += (outputs * freedom - misfit) / 2;
    slope[log_gain] -= outputs * in_trend;
    const Vector pull = solution.weights.cwiseProduct(data).lazyProduct(precisions);
    for (Index r = 0; r < layout.size(); ++r) {
      if (layout.axis[r] >= 0) slope[log_gain] += outputs - pull[r];
    }
  }
  if (!std::isfinite(total) || !slope.allFinite()) return infinity;
  if (gradient.size() > 0) gradient = slope;
  return total;
}

Minimum Reml::minimise(Form form, const Minimum& start, int most_evaluations,
                       const Context& context, double goal) const {
  const Samples& any = slices_[0].samples;
  const double size = real(observations_ * any.outputs());
  BfgsOptions options;
  std::tie(options.low, options.high) =
      Parameterisation(spec_, form, slices_[0].moments, has_gradients_).bounds();
  if (most_evaluations == 0) {
    Vector point = start.point.cwiseMax(options.low).cwiseMin(options.high), no_gradient;
    return {point, cost(form, point, no_gradient, context), start.hessian};
  }
  options.hessian =
      (real(any.outputs()) * expected_curvature(any.dimension(), sites_, observations_))
          .asDiagonal();
  // A related form's curvature saves evaluations.
  if (start.hessian.size() > 0)
    options.hessian = 0.1 * options.hessian + 0.9 * size * start.hessian;
  options.most_evaluations = most_evaluations;
  options.tolerance = 0.01 + (has_gradients_ ? 5e-4 : 2e-4) * size;
  options.goal = goal;
  const auto objective = [&](const Vector& parameters, Vector& gradient) {
    return cost(form, parameters, gradient, context);
  };
  Minimum found = minimise_bfgs(objective, start.point, options);
  found.hessian /= size;
  return found;
}

}  // namespace locum::detail
