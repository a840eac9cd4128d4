#pragma once

#include "fitting/fitted.hpp"
#include "kriging/tuning.hpp"

namespace locum::detail {

enum class Solver : int { dense, iterative, inducing };

Solver choose_solver(const Samples& samples);
/// Whether that solver is quick enough with a separable kernel.
bool can_solve_products(const Samples& samples);

/// Kriging with the tuned hyperparameters, by the solver that suits the size. All outputs must know
/// the same gradient components. With a coarse level, this is the fit of y - rho · coarse.
Fitted solve_kriging(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
                     const Context& context);

/// A predictor too large for closed-form leave-one-out, and its errors at rows that it did not see.
struct LargeFit {
  std::shared_ptr<const Part> part;
  Matrix held_out_residuals;
  std::string note;
  /// What was added to the noise, per unit of process variance.
  double regularisation = 0;
};

/// Preconditioned conjugate gradients on the exact O(n² d) product of a radial kernel.
/// `trial` is the covariance as learnt without the rows `held_out`.
LargeFit solve_iteratively(const Samples& samples, const Prior& prior, const Prior& trial,
                           const Indices& held_out, const Context& context);

/// Regularised least squares on all the data, with kernels centred on a subset.
LargeFit solve_on_inducing_points(const Samples& samples, const Prior& prior,
                                  const Indices& held_out, const Context& context);

}  // namespace locum::detail
