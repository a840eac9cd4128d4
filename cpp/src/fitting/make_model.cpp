#include "fitting/make_model.hpp"

#include "fitting/own_runs.hpp"
#include "fitting/refits.hpp"
#include "preprocessing/input_kinds.hpp"
#include "preprocessing/missing_values.hpp"

namespace locum::detail {
namespace {

Model complete_model(const Array& x, const Array& y, const Array& gradients,
                     const ModelOptions& options, const Method& method, const Fitter& fitter,
                     const Context& context, const Excerpt* excerpt) {
  Problem problem =
      prepare_with_kinds(x, y, gradients, options, method, context.stage(0, 0.02), excerpt);
  add_plan(problem, options.groups, context.stage(0.02, 0.02));
  const auto validated = [&](const Samples& samples, const Context& stage) {
    return with_holdouts(samples, fitter, stage);
  };
  return finish(problem, fit_varying(problem.samples, validated, context.stage(0.02, 0.98)),
                context.stage(0.98, 1));
}

}  // namespace

Fitted fit_varying(const Samples& samples, const Fitter& fitter, const Context& context) {
  constexpr double rounding = 1e-14;
  Indices varying;
  for (const Indices& output : samples.each_output()) {
    bool changes = samples.y(every, output).cwiseAbs().maxCoeff() > rounding;
    for (const Index o : output) {
      changes = changes || (samples.has_gradients() && known_rms(samples.gradients[o]) > 0);
    }
    if (changes && samples.size() > 1) varying.insert(varying.end(), output.begin(), output.end());
  }
  if (count(varying) == samples.outputs()) return fitter(samples, context);
  std::vector<Indices> groups;
  if (!varying.empty()) groups.push_back(varying);
  Fitted fitted = fit_groups(samples, groups, fitter, context);
  if (samples.size() == 1) {
    fitted.residuals.setConstant(not_known);
    fitted.note("there is a single point, so the model is constant and its error is unknown");
  } else {
    fitted.note(varying.empty() ? "y is constant, and so is the model"
                                : "some outputs are constant, and are predicted so");
  }
  return fitted;
}

Model make_model(const Array& x, const Array& y, const Array& gradients,
                 const ModelOptions& options, const Method& method, const Fitter& fitter) {
  const Context context(options);
  if (!has_missing_values(y))
    return complete_model(x, y, gradients, options, method, fitter, context, nullptr);
  if (!method.is_general) require_plain(options, method);
  const auto maker = [&](const CompleteData& own, const Context& stage) {
    return complete_model(own.x, own.y, own.gradients, own.options, method, fitter, stage,
                          &own.excerpt);
  };
  return fit_on_own_runs(x, y, gradients, options, maker, context);
}

}  // namespace locum::detail
