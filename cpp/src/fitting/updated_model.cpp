// Model::updated: checks the new runs, and adds them to the report.
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "fitting/update.hpp"
#include "model/state.hpp"
#include "preprocessing/missing_values.hpp"
#include "preprocessing/problem.hpp"

namespace locum {

using namespace detail;

namespace {

/// Returns y as `require_partial_data` does.
Array require_runs(const Model& model, const Array& x, const Array& y, const Array& gradients) {
  require(model.has_std() && model.state().surface->is_process(), "this ", model.report().method,
          " model cannot be updated: only kriging models can. Fit all the runs again");
  require(x.cols() == model.inputs(), "x must have one column per input (", model.inputs(),
          "), not ", x.cols());
  require(y.cols() == model.outputs(), "y must have the model's ", model.outputs(),
          " columns, not ", y.cols());
  Array values = require_partial_data(x, y, gradients, model.labels());
  const Frame& frame = model.state().frame;
  require_points(model.state(), x);
  const Bounds ranges = frame.bounds_with(x);
  for (const Index k : all_but(frame.active(), frame.inputs())) {
    require(!varies(ranges[k]), "x varies in input ", model.labels().inputs[k],
            ", which the model takes to be constant; fit all the runs again");
  }
  return values;
}

/// A new run's residual is its miss by the model that had not seen it.
void add_to_report(const Array& x, const Array& y, const Matrix& misses, const Samples& rows,
                   Report& report, Remarks& remarks) {
  // A miss this many times the reported error is no chance, and matters above this share of the
  // outputs' spread.
  constexpr double surprise = 10, least_that_matters = 0.05;
  const std::vector<Indices> outputs = rows.each_output();
  for (Index j = 0; j < count(outputs); ++j) {
    const auto runs_in = [&](const Array& values) {
      return real(values.matrix().col(outputs[j][0]).array().isFinite().count());
    };
    const double before = runs_in(report.y), added = runs_in(y);
    if (added == 0) continue;
    const double miss = known_rms(misses(every, outputs[j])) * std::sqrt(real(count(outputs[j])));
    double& error = report.relative_error[j];
    if (miss > surprise * error && miss > least_that_matters) {
      remarks.warn(
          text("the model missed the added runs of ", rows.names[outputs[j][0]], " by ", miss,
               " standard deviations, against the ", error,
               " that it reported, so its tuning may not suit them; fit all the runs again"));
    }
    error = std::sqrt((before * square(error) + added * square(miss)) / (before + added));
    report.loo_error[j] = error * rows.scale[outputs[j][0]];
  }
  report.x = stacked(report.x.matrix(), x.matrix());
  report.y = stacked(report.y.matrix(), y.matrix());
  report.residuals = stacked(report.residuals.matrix(), misses * rows.scale.asDiagonal());
  remarks.note(
      "runs were added without tuning again; their residuals are those of the model before");
  for (const std::string& note : remarks.notes) add_once(report.notes, note);
  for (const std::string& warning : remarks.warnings) {
    add_once(report.notes, warning);
    add_once(report.warnings, warning);
  }
}

}  // namespace

Model Model::updated(const Array& x, const Array& y, const Array& gradients,
                     const Control& control) const {
  const Context context(control);
  if (x.rows() == 0 && y.rows() == 0) return *this;
  const Array values = require_runs(*this, x, y, gradients);
  ModelState state = *state_;
  const Samples rows =
      scaled_rows(x, values, gradients, labels(), std::make_shared<Frame>(state.frame));
  const Matrix misses = rows.y - state.surface->values(rows.x, context);
  Remarks remarks;
  if (has_missing_values(values))
    remarks.warn(describe_missing(values, labels(), report().x.rows()));
  state.surface = std::make_shared<Combination>(
      conditioned(state.surface->components(), rows, remarks, context), rows.dimension(),
      outputs());
  if (!state.surface->values(rows.x, context).allFinite()) refuse_overflow();
  add_to_report(x, values, misses, rows, state.report, remarks);
  state.bounds = state.frame.bounds_with(state.report.x);
  return Model(std::make_shared<ModelState>(std::move(state)));
}

}  // namespace locum
