#include "cokriging/joint_fit.hpp"

#include <cmath>
#include <utility>

#include "cokriging/difference.hpp"
#include "geometry/neighbours.hpp"
#include "kriging/description.hpp"
#include "model/joint.hpp"

namespace locum::detail {
namespace {

/// As in kriging, a larger miss of the data is more than regularisation.
constexpr double tolerable_misfit = 1e-3;

/// Observations × outputs.
Matrix predicted_at(const Combination& surface, const Observations& at, const Context& context) {
  const Index k = surface.outputs();
  const RowMatrix jets = surface.jets(at.x, at.layout.has_derivatives() ? 1 : 0, context);
  Matrix out(at.size(), k);
  for (Index o = 0; o < k; ++o) {
    out.col(o) = at.layout.collect(jets(every, Eigen::seqN(o, jets.cols() / k, k)));
  }
  return out;
}

/// The columns of a complex output share one variance, since they share the joint covariance.
void rescale(Component& c, double factor) {
  const Posterior& old = *c.posterior;
  const Vector& variances = old.scale().variances;
  c.posterior = std::make_shared<Posterior>(
      old.prior(), old.observations(),
      Posterior::Scale{Vector::Constant(variances.size(), factor * variances.mean())});
}

/// ρ times the coarse levels, and then `own`.
std::vector<Component> chained(std::vector<Component> levels, double rho, Component own) {
  for (Component& c : levels) {
    c.mix = rho * c.full_mix();
    c.role = Role::feeds_next;
  }
  levels.push_back(std::move(own));
  return levels;
}

Fitted described(const Samples& samples, const Difference& difference, const Fitted& first) {
  const Prior& prior = difference.prior;
  Tuning tuning;
  tuning.form.kernel = prior.basis.kernel;
  tuning.form.separable = prior.basis.separable;
  tuning.form.noisy_gradients = !prior.trusts_gradients();
  Fitted fitted;
  describe(samples, {}, tuning, prior, difference.variance, fitted);
  if (!difference.made_isotropic)
    fitted.hyperparameters["metric"] = first.hyperparameters.at("metric");
  fitted.method = first.method;
  fitted.residuals = difference.residuals;
  fitted.held_out = difference.held_out;
  fitted.rho = difference.rho;
  return fitted;
}

}  // namespace

double share_apart(const Component& coarse, const RowMatrix& points) {
  const KdTree tree(coarse.posterior->observations().x);
  const RowMatrix inputs = coarse.inputs(points);
  Index apart = 0;
  for (Index i = 0; i < inputs.rows(); ++i) {
    if (tree.nearest(inputs.row(i).data(), 1, same_point).empty()) ++apart;
  }
  return real(apart) / real(inputs.rows());
}

Fitted fit_jointly(const Samples& samples, const std::vector<Component>& coarse, Fitted first,
                   const KrigingOptions& options, const Context& context) {
  const Index d = samples.dimension(), k = samples.outputs();
  Component own = first.components[0];
  const auto as_first_fitted = [&] {
    rescale(own, 1);
    first.components = chained(coarse, first.rho, own);
    return first;
  };
  // On nested designs the likelihood factorises, level by level.
  const bool nested = share_apart(coarse.back(), samples.x) == 0;
  if (nested && !samples.has_gradients()) return as_first_fitted();

  Observations runs = samples.observed();
  runs.coarse = predicted_at(Combination(coarse, d, k), runs, context);
  Matrix inherited;
  {
    const Joint joint(coarse, d);
    inherited = joint.covariance(runs, context);
    inherited.diagonal() += joint.jitter(runs, context);
    inherited *= square(coarse.back().full_mix()(0, 0));
  }
  const Difference difference =
      tune_difference(runs, inherited, {own.posterior->prior(), 0, first.rho}, samples.holdouts,
                      options.kernel.has_value(), context);
  if (difference.residuals.size() == 0) return as_first_fitted();

  Fitted fitted = described(samples, difference, first);
  const Prior& prior = difference.prior;
  own.part = kriging_expansion(prior, runs, Matrix::Zero(runs.size(), k),
                               {Monomials(d, 0), Matrix::Zero(1, k)});
  own.posterior = std::make_shared<Posterior>(
      prior, runs, Posterior::Scale{Vector::Constant(k, difference.variance)});
  fitted.components = Joint(chained(coarse, difference.rho, own), d)
                          .corrected(runs.data - difference.rho * runs.coarse, context);
  for (Component& c : fitted.components) rescale(c, difference.calibration);
  const double miss = misfit(fitted, samples.x, samples.y, context);
  if (prior.nugget == 0 && miss > tolerable_misfit)
    judge_misfit(fitted, miss, "some runs are too close for their difference");
  return fitted;
}

}  // namespace locum::detail
