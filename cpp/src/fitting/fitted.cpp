#include "fitting/fitted.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

std::string group_name(const Samples& samples, const Indices& group) {
  const Index others = count(group) / (samples.complex ? 2 : 1) - 1;
  return samples.names[group[0]] + (others > 0 ? text(" and ", others, " more") : "");
}

std::string joined(const std::vector<std::string>& items, const char* separator) {
  std::string result;
  for (const std::string& item : items) result += (result.empty() ? "" : separator) + item;
  return result;
}

}  // namespace

double Fitted::error() const { return known_rms(residuals); }

std::vector<Matrix*> Fitted::all_residuals() {
  std::vector<Matrix*> all{&residuals};
  for (Matrix& own : held_out) all.push_back(&own);
  return all;
}

bool Fitted::has_std() const {
  return std::all_of(components.begin(), components.end(),
                     [](const Component& c) { return c.has_std(); });
}

double task_bytes(const Samples& samples) {
  // Two dense matrices, up to the size at which other solvers take over.
  return 16 * square(real(std::min(samples.observations(), Posterior::most_observations)));
}

Fitted join_outputs(const Samples& samples, const std::vector<Indices>& groups,
                    const std::vector<Fitted>& fits) {
  const Index k = samples.outputs();
  if (groups.size() == 1 && groups[0] == sequence(0, k)) return fits[0];
  Fitted all;
  all.residuals = Matrix::Zero(samples.size(), k);
  const bool tried =
      std::none_of(fits.begin(), fits.end(), [](const Fitted& f) { return f.held_out.empty(); });
  all.held_out.assign(tried ? samples.holdouts.size() : 0, all.residuals);
  all.variances = Matrix::Constant(samples.size(), k, not_known);
  std::vector<std::string> methods, validations;
  for (Index g = 0; g < count(groups); ++g) {
    Matrix place = Matrix::Zero(k, count(groups[g]));
    for (Index j = 0; j < place.cols(); ++j) place(groups[g][j], j) = 1;
    const std::vector<Component> placed = remixed(fits[g], place).components;
    all.components.insert(all.components.end(), placed.begin(), placed.end());
    all.residuals(every, groups[g]) = fits[g].residuals;
    for (Index h = 0; h < count(all.held_out); ++h)
      all.held_out[h](every, groups[g]) = fits[g].held_out[h];
    if (fits[g].variances.size() > 0) all.variances(every, groups[g]) = fits[g].variances;
    all.absorb(fits[g], groups.size() > 1 ? group_name(samples, groups[g]) : "");
    add_once(methods, fits[g].method);
    add_once(validations, fits[g].validation);
  }
  all.method = joined(methods, "+");
  if (!validations.empty()) all.validation = joined(validations, "; ");
  return all;
}

Fitted fit_groups(const Samples& samples, const std::vector<Indices>& groups, const Fitter& fitter,
                  const Context& context) {
  const std::vector<Fitted> fits = context.tasks(
      count(groups), task_bytes(samples),
      [&](Index g, const Context& stage) { return fitter(samples.columns(groups[g]), stage); });
  return join_outputs(samples, groups, fits);
}

Fitted remixed(Fitted fitted, const Matrix& map) {
  for (Component& component : fitted.components) {
    component.mix = component.mix.size() == 0 ? map : product(map, component.mix);
  }
  if (fitted.variances.size() > 0)
    fitted.variances = product(fitted.variances, map.cwiseAbs2().transpose());
  for (Matrix* own : fitted.all_residuals()) *own = product(*own, Op::plain, map, Op::transposed);
  return fitted;
}

double misfit(const Fitted& fitted, const RowMatrix& x, const Matrix& expected,
              const Context& context) {
  const Matrix miss = fitted.surface(x.cols()).values(x, context) - expected;
  if (!miss.allFinite()) return infinity;
  // Outputs that were not centred carry rounding errors in proportion to their size.
  return miss.cwiseAbs().maxCoeff() / std::max(1.0, 1e-6 * expected.cwiseAbs().maxCoeff());
}

void judge_misfit(Fitted& fitted, double miss, const std::string& cause) {
  constexpr double gross = 10;
  if (miss <= harmless_misfit) return;
  const std::string message =
      text("the model misses its own data by ", miss,
           " standard deviations, because the system is too ill-conditioned: ", cause);
  if (miss > gross) throw NumericalError(message);
  fitted.warn(message);
  fitted.ill_conditioned = true;
}

}  // namespace locum::detail
