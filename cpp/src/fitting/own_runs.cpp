#include "fitting/own_runs.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "fitting/joined_models.hpp"
#include "preprocessing/missing_values.hpp"

namespace locum::detail {
namespace {

/// `options` must name every output.
CompleteData data_of(const SharedRuns& runs, const Array& x, const Array& y, const Array& gradients,
                     const ModelOptions& options) {
  CompleteData data{x.matrix()(runs.rows, every),
                    y.matrix()(runs.rows, runs.columns),
                    {},
                    options,
                    {x, runs.rows}};
  const Index parts = options.labels.complex ? 2 : 1;
  Indices outputs, slopes;
  for (const Index o : runs.columns) {
    if (o % parts == 0) outputs.push_back(o / parts);
    for (Index k = 0; k < x.cols(); ++k) slopes.push_back(o * x.cols() + k);
  }
  if (gradients.size() > 0) data.gradients = gradients.matrix()(runs.rows, slopes);
  ModelOptions& own = data.options;
  own.labels.outputs.clear();
  for (const Index o : outputs) own.labels.outputs.push_back(options.labels.outputs[o]);
  if (!options.groups.empty()) {
    own.groups.clear();
    for (const Index i : runs.rows) own.groups.push_back(options.groups[i]);
  }
  if (options.run_noise.size() > 0) {
    if (options.run_noise.cols() == 1) outputs = {0};
    own.run_noise = options.run_noise.matrix()(runs.rows, outputs);
  }
  return data;
}

void require_a_row_each(const ModelOptions& options, Index rows) {
  require(options.groups.empty() || count(options.groups) == rows, "x has ", rows,
          " rows but groups has ", options.groups.size(), "; it must have one label per row");
  const Array& noise = options.run_noise;
  require(
      noise.size() == 0 || (noise.rows() == rows &&
                            (noise.cols() == 1 || noise.cols() == count(options.labels.outputs))),
      "run_noise must have one row per sample (", rows, ") and one column, or one per output; not ",
      noise.rows(), " by ", noise.cols());
}

/// Neither the error nor `std` can allow for what an output's runs never vary.
void warn_of_unseen_inputs(const SharedRuns& runs, ModelState& state) {
  const Labels& labels = state.labels;
  std::string unseen;
  for (const Index k : state.frame.active()) {
    std::set<double> seen;
    for (const Index i : runs.rows) seen.insert(state.report.x(i, k));
    const std::vector<double>& levels = state.frame.kinds()[k].levels;
    if (levels.empty() && seen.size() == 1) unseen += text(", or at another ", labels.inputs[k]);
    for (Index l = 0; l < count(levels); ++l) {
      if (seen.count(levels[l]) == 0)
        unseen += text(", or where ", labels.inputs[k], " is ", labels.levels.at(k)[l]);
    }
  }
  if (unseen.empty()) return;
  const std::string message =
      text(name_outputs(labels, runs.columns), " has no run", unseen.substr(unseen.find(' ', 2)),
           ", so neither its prediction nor its std holds there");
  state.report.warnings.push_back(message);
  state.report.notes.push_back(message);
}

}  // namespace

Model fit_on_own_runs(const Array& x, const Array& y, const Array& gradients,
                      const ModelOptions& options, const ModelMaker& maker,
                      const Context& context) {
  const Array values = require_partial_data(x, y, gradients, options.labels);
  ModelOptions named = options;
  named.labels = with_default_names(options.labels, x.cols(), y.cols());
  require_a_row_each(named, x.rows());
  const std::vector<SharedRuns> groups = by_known_rows(values);
  for (const SharedRuns& runs : groups) {
    require(!runs.rows.empty(),
            "y must be finite in some run of each output, but has only NaN for ",
            name_outputs(named.labels, runs.columns), "; leave out outputs that no run gave");
  }
  const Index observations = x.rows() * (gradients.size() > 0 ? 1 + x.cols() : 1);
  const double bytes = 16 * square(real(std::min(observations, Posterior::most_observations)));
  const std::vector<Model> models =
      context.tasks(count(groups), bytes, [&](Index g, const Context& stage) {
        try {
          return maker(data_of(groups[g], x, values, gradients, named), stage);
        } catch (const TooLargeError&) {
          throw;
        } catch (const InputError& error) {
          throw InputError(text(error.what(), " (among the ", groups[g].rows.size(),
                                " runs that have ", name_outputs(named.labels, groups[g].columns),
                                ")"));
        }
      });
  ModelState state = joined_models(models, groups, named.labels.outputs, x, values);
  const std::string missing = describe_missing(values, state.labels);
  state.report.warnings.push_back(missing);
  state.report.notes.push_back(missing);
  state.names_rows = true;
  for (const SharedRuns& runs : groups) warn_of_unseen_inputs(runs, state);
  return Model(std::make_shared<ModelState>(std::move(state)));
}

}  // namespace locum::detail
