// Co-kriging: each level is ρ times the level before, plus a process of its own. This file checks
// the levels and takes them in turn.
#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "cokriging/level.hpp"
#include "fitting/estimate.hpp"
#include "fitting/make_model.hpp"
#include "kriging/fitter.hpp"
#include "preprocessing/input_kinds.hpp"

namespace locum {
namespace detail {
namespace {

bool varies_in(const Array& x, Index input) {
  return varies({x.matrix().col(input).minCoeff(), x.matrix().col(input).maxCoeff()});
}

/// Checks the levels, and holds an input that one lacks at a value of the finest.
std::vector<Level> completed(std::vector<Level> levels, const Labels& labels) {
  require(levels.size() >= 2, "levels must hold at least two (x, y) pairs, coarsest first, not ",
          levels.size());
  const Level& finest = levels.back();
  for (Index l = count(levels) - 1; l >= 0; --l) {
    Level& level = levels[l];
    try {
      require(level.x.cols() == finest.x.cols() && level.y.cols() == finest.y.cols(),
              "x and y must have the same columns as the finest level (fill an input that a coarse "
              "level lacks with NaN)");
      RowMatrix x = level.x.matrix();
      require(x.size() == 0 || !x.array().isNaN().all(), "x must have at least one input");
      for (Index k = 0; &level != &finest && x.rows() > 0 && k < x.cols(); ++k) {
        if (!x.col(k).array().isNaN().all()) continue;
        for (Index before = 0; before < l; ++before) {
          const Array& other = levels[before].x;
          require(other.rows() == 0 || k >= other.cols() || !varies_in(other, k), "x lacks column ",
                  k, ", which the coarser level ", before, " needs");
        }
        x.col(k).setConstant(finest.x(0, k));
      }
      level.x = x;
      require_data(level.x, level.y, level.gradients, labels);
    } catch (const InputError& error) {
      throw InputError(text(error.what(), ", in level ", l));
    }
  }
  return levels;
}

void require_outputs(const Level& finest, const CoKrigingOptions& options) {
  require_memory(3 * 8 * square(real(finest.y.cols())),
                 text("co-kriging of ", finest.y.cols(), " outputs"),
                 "use fewer frequencies or channels at a time");
  const std::vector<double>& f = options.frequencies;
  if (f.empty()) return;
  const Index outputs = finest.y.cols() / (options.labels.complex ? 2 : 1);
  require(count(f) >= 4 && outputs % count(f) == 0,
          "frequencies must number at least 4, one per output (", outputs,
          ") or per output of each channel, not ", f.size());
  require(Eigen::Map<const Vector>(f.data(), count(f)).allFinite() &&
              std::adjacent_find(f.begin(), f.end(), std::greater_equal<>()) == f.end(),
          "frequencies must be finite and increasing");
}

/// A level says nothing of an input that neither it nor a coarser one varies, so its frame leaves
/// that out. A kernel would instead let the level fade away along it.
std::shared_ptr<const Frame> frame_of(const std::vector<Level>& levels, Index level,
                                      const Array& points, bool complex) {
  const Frame whole = Frame::of(points, levels[level].y, complex, true);
  Indices varied;
  for (const Index k : whole.active()) {
    const auto tries = [k](const Level& own) { return varies_in(own.x, k); };
    if (level + 1 == count(levels) ||
        std::any_of(levels.begin(), levels.begin() + level + 1, tries))
      varied.push_back(k);
  }
  return std::make_shared<const Frame>(whole.bounds(), varied, whole.offset(), whole.scale());
}

Model make_cokriging(const std::vector<Level>& given, const CoKrigingOptions& options) {
  require_plain(options, {"cokriging"});
  const std::vector<Level> levels = completed(given, options.labels);
  require_outputs(levels.back(), options);
  RowMatrix all;
  bool has_gradients = false;
  for (const Level& level : levels) {
    all = stacked(all, level.x.matrix());
    has_gradients = has_gradients || level.gradients.size() > 0;
  }
  const Array points = all;
  KrigingOptions kriging;
  kriging.kernel = options.kernel;
  kriging.separable = options.separable;
  require_options(kriging, points, 1, has_gradients);

  const Context context(options);
  std::vector<Problem> problems;
  problems.reserve(levels.size());
  for (Index l = 0; l < count(levels); ++l) {
    problems.push_back(prepare(levels[l].x, levels[l].y, levels[l].gradients, options.labels,
                               {"cokriging", true, false, true}, context.stage(0, 0),
                               frame_of(levels, l, points, options.labels.complex)));
  }
  const Coupling coupling = choose_coupling(problems, !options.frequencies.empty());
  Fitted fitted;
  Remarks remarks;
  std::vector<Component> gaps;
  for (Index l = 0;; ++l) {
    const Context stage = context.step(l, count(levels));
    Problem& problem = problems[l];
    const bool finest = l + 1 == count(levels);
    add_plan(problem, finest ? options.groups : Indices(), stage);
    if (finest) kriging.noise = {0};
    fitted = l == 0 || problem.samples.dimension() == 0
                 ? fit_alone(problem.samples, kriging, stage)
                 : add_level(fitted, problems[l - 1].samples, problem.samples, coupling, finest,
                             options.frequencies, kriging, gaps, stage);
    if (finest) {
      fitted.absorb(remarks);
      fitted.method = "cokriging";
      if (!options.frequencies.empty()) {
        fitted.hyperparameters["frequencies"] = Array(Eigen::Map<const Eigen::RowVectorXd>(
            options.frequencies.data(), count(options.frequencies)));
      }
      return finish(problem, std::move(fitted), stage, gaps);
    }
    if (!problem.plan.gaps.empty()) {
      const Estimate estimate = estimate_error(problem, fitted, problem.remarks, stage);
      gaps.insert(gaps.end(), estimate.gaps.begin(), estimate.gaps.end());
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
