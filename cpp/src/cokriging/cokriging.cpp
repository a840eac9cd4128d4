// Co-kriging: each level is ρ times the level before, plus a process of its own. This file checks
// the levels and takes them in turn.
#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "cokriging/level.hpp"
#include "fitting/make_model.hpp"
#include "kriging/fitter.hpp"

namespace locum {
namespace detail {
namespace {

/// Checks the levels, and returns all their points.
Array all_points(const std::vector<Level>& levels, const CoKrigingOptions& options) {
  require(levels.size() >= 2, "levels must hold at least two (x, y) pairs, coarsest first, not ",
          levels.size());
  const Level& finest = levels.back();
  RowMatrix points(0, finest.x.cols());
  for (Index l = 0; l < count(levels); ++l) {
    const Level& level = levels[l];
    try {
      require(level.x.cols() == finest.x.cols() && level.y.cols() == finest.y.cols(),
              "x and y must have the same columns as the finest level");
      require_data(level.x, level.y, {}, options.labels);
    } catch (const InputError& error) {
      throw InputError(text(error.what(), ", in level ", l));
    }
    points.conservativeResize(points.rows() + level.x.rows(), Eigen::NoChange);
    points.bottomRows(level.x.rows()) = level.x.matrix();
  }
  require_memory(3 * 8 * square(real(finest.y.cols())),
                 text("co-kriging of ", finest.y.cols(), " outputs"),
                 "use fewer frequencies or channels at a time");
  const std::vector<double>& f = options.frequencies;
  if (f.empty()) return points;
  const Index outputs = finest.y.cols() / (options.labels.complex ? 2 : 1);
  require(count(f) >= 4 && outputs % count(f) == 0,
          "frequencies must number at least 4, one per output (", outputs,
          ") or per output of each channel, not ", f.size());
  require(Eigen::Map<const Vector>(f.data(), count(f)).allFinite() &&
              std::adjacent_find(f.begin(), f.end(), std::greater_equal<>()) == f.end(),
          "frequencies must be finite and increasing");
  return points;
}

/// A level says nothing of an input that neither it nor a coarser one varies, so its frame leaves
/// that out. A kernel would instead let the level fade away along it.
std::shared_ptr<const Frame> frame_of(const Array& points, Index rows_so_far, const Array& y,
                                      bool complex) {
  const Frame whole = Frame::of(points, y, complex, true);
  Indices varied;
  for (const Index k : whole.active()) {
    const auto column = points.matrix().col(k).head(rows_so_far);
    if (varies({column.minCoeff(), column.maxCoeff()})) varied.push_back(k);
  }
  return std::make_shared<const Frame>(whole.bounds(), varied, whole.offset(), whole.scale());
}

Model make_cokriging(const std::vector<Level>& levels, const CoKrigingOptions& options) {
  const Array points = all_points(levels, options);
  KrigingOptions kriging;
  kriging.kernel = options.kernel;
  kriging.separable = options.separable;
  require_options(kriging, points, 1, false);

  const Context context(options);
  std::vector<Problem> problems;
  Index rows = 0;
  for (const Level& level : levels) {
    rows += level.x.rows();
    problems.push_back(prepare(level.x, level.y, {}, options.labels,
                               {"cokriging", true, false, true}, context.stage(0, 0),
                               frame_of(points, rows, level.y, options.labels.complex)));
  }
  const Coupling coupling = choose_coupling(problems, !options.frequencies.empty());
  Fitted fitted;
  Remarks remarks;
  for (Index l = 0;; ++l) {
    const Context stage = context.step(l, count(levels));
    const Problem& problem = problems[l];
    const bool finest = l + 1 == count(levels);
    if (finest) kriging.noise = {0};
    fitted = l == 0 || problems[l - 1].samples.dimension() == 0
                 ? fit_alone(problem.samples, kriging, stage)
                 : add_level(fitted, problems[l - 1].samples, problem.samples, coupling,
                             options.frequencies, kriging, stage);
    if (finest) {
      fitted.absorb(remarks);
      fitted.method = "cokriging";
      if (!options.frequencies.empty()) {
        fitted.hyperparameters["frequencies"] = Array(Eigen::Map<const Eigen::RowVectorXd>(
            options.frequencies.data(), count(options.frequencies)));
      }
      return finish(problem, std::move(fitted), stage);
    }
    remarks.absorb(problem.remarks, text("level ", l));
    remarks.absorb(fitted, text("level ", l));
  }
}

}  // namespace
}  // namespace detail

CoKriging::CoKriging(const std::vector<Level>& levels, const CoKrigingOptions& options)
    : Model(detail::make_cokriging(levels, options)) {}

}  // namespace locum
