// Co-kriging in its recursive form: each level is ρ times the level before, plus kriging of what
// that leaves. On nested designs this equals the joint block-matrix form; on others it still
// interpolates, since the level before is predicted at this level's points.
#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "cokriging/frequency_map.hpp"
#include "fitting/make_model.hpp"
#include "fitting/outputs.hpp"
#include "geometry/neighbours.hpp"
#include "kriging/fitter.hpp"

namespace locum {
namespace detail {
namespace {

/// ρ needs a point for the mean, one for itself, and one to judge it by.
constexpr Index fewest_sites_for_rho = 3;

/// A level's own fit, and for each of its columns the weight of the level before.
struct Step {
  Fitted own;
  Vector rho;
};

Fitted fit_alone(const Samples& samples, const KrigingOptions& options, const Context& context) {
  const auto fit_one = [&](const Samples& group, const Context& stage) {
    return fit_kriging(group, options, stage);
  };
  return fit_varying(
      samples,
      [&](const Samples& varying, const Context& stage) {
        return fit_outputs(varying, fit_one, stage);
      },
      context);
}

/// Whether the coarse model alone explains 90% of the variance.
bool resembles(const Samples& samples) {
  const Matrix y = samples.y.rowwise() - samples.y.colwise().mean();
  const Matrix coarse = samples.coarse.rowwise() - samples.coarse.colwise().mean();
  return square(y.cwiseProduct(coarse).sum()) > 0.9 * y.squaredNorm() * coarse.squaredNorm();
}

/// The fit of outputs that share a ρ, which is 0 if the coarse model does not clearly help.
Fitted fit_with_coarse(const Samples& samples, const KrigingOptions& options,
                       const Context& context) {
  Samples plain = samples;
  plain.coarse.resize(0, 0);
  if (samples.size() < fewest_sites_for_rho) {
    plain.y -= samples.coarse;
    Fitted fitted = fit_kriging(plain, options, context);
    fitted.note("there are too few points to estimate rho, so it is 1");
    fitted.rho = 1;
    return fitted;
  }
  Fitted alone = fit_alone(plain, options, context.stage(0, 0.4));
  if (alone.components.empty()) return alone;
  Fitted helped = fit_kriging(samples, options, context.stage(0.4, 0.7));
  const double rho = helped.rho;
  if (count(samples.each_output()) > few_outputs) {
    // With ρ known, the residual's principal components can have hyperparameters of their own.
    plain.y -= rho * samples.coarse;
    Fitted banded = fit_alone(plain, options, context.stage(0.7, 1));
    if (banded.error() < helped.error()) helped = std::move(banded);
  }
  // Leave-one-out on few points is noisy. So a coarse model that plainly resembles the fine one
  // gets the benefit of the doubt, and any other must win by a margin.
  const double doubt = 1 / real(samples.size());
  const bool useful =
      helped.error() < alone.error() * (resembles(samples) ? 1 + 6 * doubt : 1 - doubt);
  Fitted& kept = useful ? helped : alone;
  if (!useful) {
    kept.note(text("the coarse model does not help (cross-validated error ", helped.error(),
                   " with it, ", alone.error(), " without), so it is ignored: rho is 0"));
  }
  kept.compared = {{"with the coarse model", helped.error(), useful},
                   {"without it", alone.error(), !useful}};
  kept.rho = useful ? rho : 0;
  return std::move(kept);
}

Step fit_step(const Samples& samples, bool one_response, const KrigingOptions& options,
              const Context& context) {
  std::vector<Indices> groups = samples.each_output();
  if (one_response || count(groups) > few_outputs) groups = {sequence(0, samples.outputs())};
  Step step{{}, Vector(samples.outputs())};
  std::vector<Fitted> fits =
      context.tasks(count(groups), task_bytes(samples), [&](Index g, const Context& stage) {
        return fit_with_coarse(samples.columns(groups[g]), options, stage);
      });
  for (Index g = 0; g < count(groups); ++g) {
    fits[g].set("rho", fits[g].rho);
    step.rho(groups[g]).setConstant(fits[g].rho);
  }
  step.own = join_outputs(samples, groups, fits);
  return step;
}

/// A new point has no coarse run of its own. So where the levels share a site, its residual must
/// include what leaving out the coarse run would cost.
void add_shared_residuals(const RowMatrix& coarse_x, const Matrix& coarse_residuals,
                          const RowMatrix& x, Matrix& residuals) {
  const KdTree tree(coarse_x);
  for (Index i = 0; i < x.rows(); ++i) {
    for (const Neighbour& same : tree.nearest(x.row(i).data(), 1, 1e-6)) {
      if (coarse_residuals.row(same.row).allFinite())
        residuals.row(i) += coarse_residuals.row(same.row);
    }
  }
}

/// The fit of one level, given that of the level before, with its samples.
Fitted add_level(const Fitted& coarse, const Samples& coarse_samples, Samples samples,
                 const std::vector<double>& frequencies, const KrigingOptions& options,
                 const Context& context) {
  const Frame &frame = *samples.frame, &coarse_frame = *coarse_samples.frame;
  const Matrix predicted = coarse.surface(samples.dimension()).values(samples.x, context);
  Matrix map = Matrix::Identity(samples.outputs(), samples.outputs());
  Hyperparameters scaling;
  if (!frequencies.empty()) {
    const auto in_user_units = [](const Matrix& y, const Frame& own) -> Matrix {
      return (y * own.scale().asDiagonal()).rowwise() + own.offset().transpose();
    };
    const FrequencyMap cubic(Eigen::Map<const Vector>(frequencies.data(), count(frequencies)),
                             samples.complex, in_user_units(predicted, coarse_frame),
                             in_user_units(samples.y, frame), context);
    map = cubic.matrix(samples.outputs());
    scaling = {{"frequency_map", Array(cubic.coefficients().transpose())},
               {"scaled_frequencies", Array(cubic.mapped().transpose())}};
  }
  // Offsets need no carrying: the level's own constant trend takes them up.
  map = frame.scale().cwiseInverse().asDiagonal() * map * coarse_frame.scale().asDiagonal();
  samples.coarse = product(predicted, Op::plain, map, Op::transposed);

  Step step = fit_step(samples, !frequencies.empty(), options, context);
  step.own.hyperparameters.merge(scaling);
  const Fitted carried = remixed(coarse, step.rho.asDiagonal() * map);
  add_shared_residuals(coarse_samples.x, carried.residuals, samples.x, step.own.residuals);
  for (Component component : carried.components) {
    if (component.mix.isZero(0)) continue;
    // This level's own model absorbs the coarse error at its points, so none is left there.
    component.posterior = component.posterior->also_knowing(samples.x);
    component.role = Role::carries_over;
    step.own.components.push_back(std::move(component));
  }
  return std::move(step.own);
}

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

Model make_cokriging(const std::vector<Level>& levels, const CoKrigingOptions& options) {
  const Array points = all_points(levels, options);
  KrigingOptions kriging;
  kriging.kernel = options.kernel;
  kriging.separable = options.separable;
  require_options(kriging, points, 1, false);

  const Context context(options);
  Fitted fitted;
  Remarks remarks;
  Samples previous;
  for (Index l = 0;; ++l) {
    const Context stage = context.step(l, count(levels));
    const bool finest = l + 1 == count(levels);
    if (finest) kriging.noise = {0};
    const auto frame =
        std::make_shared<const Frame>(Frame::of(points, levels[l].y, options.labels.complex, true));
    const Problem problem = prepare(levels[l].x, levels[l].y, {}, options.labels,
                                    {"cokriging", true, false, true}, stage, frame);
    fitted = l == 0 || frame->dimension() == 0 ? fit_alone(problem.samples, kriging, stage)
                                               : add_level(fitted, previous, problem.samples,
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
    previous = problem.samples;
  }
}

}  // namespace
}  // namespace detail

CoKriging::CoKriging(const std::vector<Level>& levels, const CoKrigingOptions& options)
    : Model(detail::make_cokriging(levels, options)) {}

}  // namespace locum
