#pragma once

#include <functional>
#include <string>

#include "model/combination.hpp"
#include "preprocessing/remarks.hpp"
#include "preprocessing/samples.hpp"

namespace locum::detail {

/// What a fitter makes of some samples, in their scaled units.
struct Fitted : Remarks {
  std::string method;
  std::vector<Component> components;
  /// Sites × outputs: each value less its prediction from other sites; NaN where not tried.
  Matrix residuals;
  /// Their variances, by the rule that gives `std`; empty unless that was calibrated on them.
  Matrix variances{};
  /// The same residuals for each of the samples' holdouts; empty until they have been tried.
  std::vector<Matrix> held_out{};
  /// How `residuals` were found.
  std::string validation = "leave-one-out";
  /// The weight of the samples' coarse level, which the components leave out.
  double rho = 0;

  bool has_std() const;
  /// `residuals`, and then those of each holdout.
  std::vector<Matrix*> all_residuals();
  /// The RMS of the residuals over all outputs; NaN if there are none.
  double error() const;
  /// The fit as one function of the scaled inputs.
  Combination surface(Index dimension) const { return {components, dimension, residuals.cols()}; }
};

using Fitter = std::function<Fitted(const Samples&, const Context&)>;

/// The most memory that a task which fits these samples may need.
double task_bytes(const Samples& samples);

/// One fit from fits of separate groups of columns. Columns in no group are predicted as 0.
Fitted join_outputs(const Samples& samples, const std::vector<Indices>& groups,
                    const std::vector<Fitted>& fits);
/// Fits each group of columns by itself.
Fitted fit_groups(const Samples& samples, const std::vector<Indices>& groups, const Fitter& fitter,
                  const Context& context);
/// The fit of `map` × outputs.
Fitted remixed(Fitted fitted, const Matrix& map);

/// How far a fit misses the values that it was solved for, relative to their spread.
double misfit(const Fitted& fitted, const RowMatrix& x, const Matrix& expected,
              const Context& context);
/// Warns of a misfit above rounding, or throws a NumericalError for a gross one. `cause` completes
/// "the system is too ill-conditioned: ".
void judge_misfit(Fitted& fitted, double miss, const std::string& cause);
/// The largest misfit that passes without a warning.
inline constexpr double harmless_misfit = 1e-5;

}  // namespace locum::detail
