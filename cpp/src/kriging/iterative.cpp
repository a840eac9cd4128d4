// Gradient-enhanced kriging past the dense size: projected, preconditioned conjugate gradients.
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "kriging/preconditioner.hpp"
#include "kriging/products.hpp"
#include "kriging/solvers.hpp"

namespace locum::detail {
namespace {

/// Solves (K + excess) w + F β = data with Fᵀw = 0. Every search direction meets the constraint.
class ProjectedCg {
 public:
  ProjectedCg(const LinearMap& covariance, Vector excess, const LinearMap& preconditioner,
              const Matrix& trend)
      : covariance_(covariance),
        excess_(std::move(excess)),
        preconditioner_(preconditioner),
        trend_(trend),
        conditioned_trend_(trend.rows(), trend.cols()) {
    for (Index j = 0; j < trend.cols(); ++j)
      conditioned_trend_.col(j) = preconditioner_(trend.col(j));
    to_coefficients_ = Lu(product(trend, Op::transposed, conditioned_trend_))
                           .solve(conditioned_trend_.transpose());
  }

  /// Starts from `weights`, which must meet the constraint. Returns the iterations taken, or -1 if
  /// it did not converge.
  int solve(const Vector& data, double goal, Eigen::Ref<Vector> weights,
            Eigen::Ref<Vector> coefficients, const Context& context) {
    constexpr int patience = 300, most_iterations = 2000;
    coefficients.setZero();
    Vector residual = data - times(weights), direction = Vector::Zero(data.size());
    if (!(residual.norm() < data.norm())) {
      weights.setZero();
      residual = data;
    }
    double previous = infinity, milestone = infinity;
    for (int iteration = 0, last_gain = 0;
         iteration < std::min(last_gain + patience, most_iterations); ++iteration) {
      const Vector shift = product(to_coefficients_, residual);
      coefficients += shift;
      residual -= product(trend_, shift);
      const double size = residual.norm() / std::max(data.norm(), 1e-300);
      // The recurrence can drift from the truth, so convergence is confirmed from scratch.
      if (size <= goal) {
        const Vector truth = data - times(weights) - product(trend_, coefficients);
        return truth.norm() <= 3 * goal * data.norm() ? iteration : -1;
      }
      if (size < milestone / 3) {
        milestone = size;
        last_gain = iteration;
      }
      context.advance(std::clamp(std::log(milestone) / std::log(goal), 0.0, 1.0));
      const Vector conditioned = preconditioner_(residual);
      const double current = residual.dot(conditioned);
      direction = conditioned + current / previous * direction;
      const Vector image = times(direction);
      const double step = current / direction.dot(image);
      if (!(step > 0)) return -1;
      weights += step * direction;
      residual -= step * image;
      previous = current;
    }
    return -1;
  }

 private:
  Vector times(const Vector& weights) {
    return covariance_(weights) + excess_.cwiseProduct(weights);
  }

  const LinearMap& covariance_;
  Vector excess_;
  const LinearMap& preconditioner_;
  const Matrix& trend_;
  Matrix conditioned_trend_, to_coefficients_;
};

struct Converged {
  std::shared_ptr<const Expansion> part;
  Matrix weights;
  double jitter;
  int iterations;
};

/// The residual that is small enough, given the predictor so far.
using Goal = std::function<double(const Expansion&)>;

/// Raises the jitter, from the one given, until every output converges: to `goal`, and then to
/// whatever `revised` asks. `weights` is a guess.
Converged converge(const Samples& samples, const Prior& prior, double jitter, double goal,
                   const Goal& revised, Matrix weights, const Context& context) {
  const Observations sites = samples.observed();
  const Monomials monomials(samples.dimension(), prior.degree);
  const TrendSpace space(trend_design(sites, monomials));
  const Matrix data = observed(prior, sites);
  std::optional<RadialProduct> radial;
  if (!prior.basis.shape().product) radial.emplace(prior, sites, context);
  const LinearMap matrix = [&](const Vector& weights) {
    return radial ? radial->times(weights) : separable_product(prior, sites, weights, context);
  };
  if (weights.size() == 0) weights.setZero(data.rows(), data.cols());
  Matrix coefficients(space.rank(), data.cols());
  for (; jitter < 0.1; jitter *= 300) {
    const LinearMap preconditioner =
        radial && too_wide_for_neighbours(sites)
            ? schur_preconditioner(prior, sites, *radial, jitter, context)
            : neighbour_preconditioner(prior, sites, jitter, context);
    if (!preconditioner) continue;
    ProjectedCg solver(matrix, diagonal_excess(prior, sites, jitter), preconditioner,
                       space.columns);
    Converged found{nullptr, {}, jitter, 0};
    const auto reach = [&](double residual) {
      for (Index o = 0; o < data.cols(); ++o) {
        found.iterations = solver.solve(data.col(o), residual, weights.col(o), coefficients.col(o),
                                        context.step(o, data.cols()));
        if (found.iterations < 0) return false;
      }
      const Trend trend{monomials, product(space.to_monomials, coefficients)};
      found.part = kriging_expansion(prior, sites, weights, trend);
      return true;
    };
    if (!reach(goal)) continue;
    const double closer = revised ? revised(*found.part) : goal;
    if (closer < goal && !reach(closer)) continue;
    found.weights = std::move(weights);
    return found;
  }
  throw NumericalError("conjugate gradients did not converge; the length is probably too long");
}

}  // namespace

LargeFit solve_iteratively(const Samples& samples, const Prior& prior, const Prior& trial,
                           const Indices& held_out, const Context& context) {
  // A product kernel's roughness runs along whole axes, which near sites do not screen off.
  const bool huge = samples.observations() > 100000;
  const double least_jitter = prior.basis.shape().product ? 1e-6 : (huge ? 1e-8 : 1e-10);
  const Indices kept = all_but(held_out, samples.size());
  const auto misses = [&](const Expansion& predictor) -> Matrix {
    return samples.y(held_out, every) - predictor.values(samples.x(held_out, every), context);
  };
  // The trial is only to measure the error, so it stops well short of that.
  constexpr double rough = 1e-3, closest = 1e-5, share_of_error = 0.02;
  const Goal by_error = [&](const Expansion& predictor) {
    return huge ? rough : std::max(share_of_error * known_rms(misses(predictor)), closest);
  };
  const Converged first =
      converge(samples.rows(kept), trial, least_jitter, rough, by_error, {}, context.stage(0, 0.4));
  const Matrix residuals = misses(*first.part);
  // Residuals are relative to the data, and need only be far below the model's own error.
  const double tolerance = std::clamp(0.003 * known_rms(residuals), 1e-6, huge ? 1e-4 : 1e-5);
  const Layout layout = samples.observed().layout;
  Matrix guess = Matrix::Zero(layout.size(), samples.outputs());
  Index row = 0;
  for (const Index i : kept) {
    guess.middleRows(layout.first[i], layout.width(i)) =
        first.weights.middleRows(row, layout.width(i));
    row += layout.width(i);
  }
  const Converged all = converge(samples, prior, first.jitter, tolerance, {}, std::move(guess),
                                 context.stage(0.4, 1));
  return {
      all.part, residuals,
      text(samples.observations(),
           " unknowns were solved for by conjugate gradients, to a residual of ", tolerance, " in ",
           all.iterations, " iterations, with ", all.jitter, " of the diagonal added to it"),
      all.jitter};
}

}  // namespace locum::detail
