// Turns a fit into a model, and writes its report.
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.hpp"
#include "base/text.hpp"
#include "fitting/estimate.hpp"
#include "fitting/make_model.hpp"
#include "fitting/suspects.hpp"
#include "model/state.hpp"
#include "model/uncertainty.hpp"

namespace locum::detail {
namespace {

void report_errors(const Samples& samples, const Estimate& estimate, Report& report) {
  // Predicting the mean of the other sites scores n / (n - 1).
  const double n = real(samples.size()), of_mean = n / std::max(n - 1, 1.0);
  // The worst of many outputs exceeds that by chance.
  const double useless =
      0.95 * of_mean * (1 + std::sqrt(std::log(real(count(samples.each_output()))) / n));
  std::vector<std::string> poor;
  double worst = 0, beside_runs = 0;
  for (const Indices& output : samples.each_output()) {
    const double error = std::sqrt(estimate.squares(output).sum());
    report.relative_error.push_back(error);
    report.loo_error.push_back(error * samples.scale[output[0]]);
    if (error > useless) {
      poor.push_back(samples.names[output[0]]);
      worst = std::max(worst, error);
      beside_runs = std::max(beside_runs, known_rms(estimate.single(every, output)));
    }
  }
  if (poor.empty()) return;
  const std::string which =
      text("the fit of ", poor[0], poor.size() > 1 ? text(" and ", poor.size() - 1, " more") : "");
  report.warnings.push_back(
      beside_runs < worst / 2 && !estimate.gaps.empty()
          ? text(which,
                 " is no better than the mean in the gaps of its design: its error is about ",
                 worst, " standard deviations there, and ", beside_runs,
                 " beside the runs. Runs in those gaps would help")
          : text(which, " is no better than the mean: its cross-validated error is ", worst,
                 " standard deviations. More runs, gradients, or another method or length may "
                 "help"));
}

/// What the components' own noise leaves of the variance that replicates show.
Vector extra_variance(const Problem& problem, const Combination& surface, const Context& context) {
  // One point says nothing of the spread, so the value's own size stands in for it.
  if (problem.samples.size() == 1) return problem.replicate_variance.array() + 1;
  if (problem.samples.scatter.size() == 0) return problem.replicate_variance;
  const RowMatrix x = problem.samples.x(some_of(problem.samples.size(), 32), every);
  const Vector noise =
      (variance_of(surface, x, true, context) - variance_of(surface, x, false, context))
          .colwise()
          .mean();
  return (problem.replicate_variance - noise).cwiseMax(0);
}

Array importance(const Samples& samples, const Part& surface, const Context& context) {
  const Frame& frame = *samples.frame;
  const Index d = samples.dimension(), k = samples.outputs();
  const std::vector<Indices> outputs = samples.each_output();
  Matrix shares = Matrix::Zero(count(outputs), frame.inputs());
  if (samples.size() == 1) return shares;

  // Probes lie near the sites but never on them, where some kernels have no slope.
  const auto affordable = static_cast<Index>(2e7 / (surface.nanoseconds() * real(1 + d)));
  RowMatrix probes =
      samples.x(some_of(samples.size(), std::clamp<Index>(affordable, 16, 200)), every);
  Random random;
  for (Index entry = 0; entry < probes.size(); ++entry) {
    const double shift = random.uniform() - 0.5;
    double& v = probes.reshaped()[entry];
    if (frame.kinds()[frame.active()[entry / probes.rows()]].levels.empty())
      v = 0.98 * v + 0.02 * shift;
  }
  Eigen::RowVectorXd squares = surface.jets(probes, 1, context).colwise().squaredNorm();
  for (Index axis = 0; axis < d; ++axis) {
    if (frame.kinds()[frame.active()[axis]].levels.empty()) continue;
    // Along a line, the squared slope is 6 times the mean squared difference between two points.
    RowMatrix others = probes;
    for (double& level : others.col(axis)) level = samples.x(random.below(samples.size()), axis);
    squares.segment((1 + axis) * k, k) =
        6 *
        (surface.values(others, context) - surface.values(probes, context)).colwise().squaredNorm();
  }
  for (Index j = 0; j < count(outputs); ++j) {
    for (const Index o : outputs[j]) {
      for (Index axis = 0; axis < d; ++axis) {
        shares(j, frame.active()[axis]) += squares[(1 + axis) * k + o];
      }
    }
    if (shares.row(j).sum() > 0) shares.row(j) /= shares.row(j).sum();
  }
  return shares;
}

}  // namespace

Model finish(const Problem& problem, Fitted fitted, const Context& context,
             const std::vector<Component>& inherited_gaps) {
  const Samples& samples = problem.samples;
  Frame frame = *samples.frame;
  if (samples.size() == 1) {
    const Vector mean = frame.offset() + frame.scale().cwiseProduct(samples.y.row(0).transpose());
    frame = Frame(frame.bounds(), frame.active(), mean, frame.scale(), frame.kinds());
  }
  const bool has_std = fitted.components.empty() ? problem.method.has_std : fitted.has_std();
  Remarks remarks = problem.remarks;
  remarks.absorb(fitted);
  Estimate estimate = estimate_error(problem, fitted, remarks, context);
  if (!inherited_gaps.empty()) {
    estimate.squares += error_in_gaps(inherited_gaps, problem, context);
    estimate.gaps.insert(estimate.gaps.end(), inherited_gaps.begin(), inherited_gaps.end());
    estimate.validation += ", with what the coarser runs' design leaves open";
  }
  if (has_std)
    fitted.components.insert(fitted.components.end(), estimate.gaps.begin(), estimate.gaps.end());
  auto surface = std::make_shared<Combination>(std::move(fitted.components), samples.dimension(),
                                               samples.outputs());

  Report report;
  report.method = fitted.method.empty() ? problem.method.name : fitted.method;
  report.hyperparameters = remarks.hyperparameters;
  report.validation = estimate.validation;
  report.compared = remarks.compared;
  report.notes = remarks.notes;
  report.warnings = remarks.warnings;
  report_errors(samples, estimate, report);
  report.importance = importance(samples, *surface, context);
  report.x = problem.x;
  report.y = problem.y;
  report.residuals = estimate.residuals * frame.scale().asDiagonal();
  report.suspect_rows = suspect_rows(problem, estimate.single);
  if (!report.suspect_rows.empty()) {
    report.notes.push_back(
        "these rows agree with the others far worse than usual, so check them: " +
        problem.named(report.suspect_rows));
  }
  report.notes.insert(report.notes.end(), report.warnings.begin(), report.warnings.end());

  ModelState state{problem.labels, frame, surface,
                   has_std ? extra_variance(problem, *surface, context) : Vector(),
                   std::move(report)};
  state.names_rows = remarks.names_rows || !state.report.suspect_rows.empty();
  state.ill_conditioned = remarks.ill_conditioned;
  return Model(std::make_shared<ModelState>(std::move(state)));
}

}  // namespace locum::detail
