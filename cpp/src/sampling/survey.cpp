#include "sampling/survey.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/text.hpp"
#include "preprocessing/problem.hpp"
#include "process/process.hpp"
#include "scales/scales.hpp"

namespace locum::detail {
namespace {

constexpr Index most_separate_outputs = 8;
/// Observations on which the form is chosen, and then its parameters.
constexpr Index form_observations = 150, tuning_observations = 400;

/// Scaled by the bounds rather than the data, so that lengths keep their meaning as runs come in.
Samples samples_of(const Study& study, const Context& context) {
  const Frame own = Frame::of(study.x, study.y, study.labels.complex, true);
  std::vector<InputKind> kinds(study.x.cols());
  for (const auto& [input, names] : study.region.levels()) {
    kinds[input].levels.resize(names.size());
    std::iota(kinds[input].levels.begin(), kinds[input].levels.end(), 0.0);
  }
  const auto frame = std::make_shared<Frame>(study.region.bounds(), sequence(0, study.x.cols()),
                                             own.offset(), own.scale(), kinds);
  return prepare(study.x, study.y, study.gradients, study.labels, {"kriging"}, context, frame)
      .samples;
}

/// Gives up gradients, and then sites, until a dense solve is quick.
Samples affordable(Samples samples) {
  const Index n = samples.size();
  if (n >= most_surveyed) return samples.without_gradients().rows(some_of(n, most_surveyed));
  const Indices kept = some_of(n, (most_surveyed - n) / samples.dimension());
  if (samples.observations() <= most_surveyed) return samples;
  for (RowMatrix& gradient : samples.gradients) {
    gradient(all_but(kept, n), every).setConstant(not_known);
  }
  return samples.columns(sequence(0, samples.outputs()));
}

/// The principal components, in bands that share a model. A gradient component counts as known
/// only if it is for all outputs.
std::vector<Samples> principal_bands(const Samples& samples) {
  const Svd svd = truncated_svd(samples.y, 1e-8);
  const Index rank = svd.values.size();
  Samples components = samples.columns(Indices(rank, 0));
  components.y = product(samples.y, svd.v);
  components.complex = false;
  for (Index c = 0; c < rank; ++c) {
    components.names[c] = text("component ", c);
    if (!components.has_gradients()) continue;
    components.gradients[c].setZero();
    for (Index o = 0; o < samples.outputs(); ++o) {
      components.gradients[c] += svd.v(o, c) * samples.gradients[o];
    }
  }
  std::vector<Samples> bands;
  for (Index first = 0, last = 1; first < rank; first = last, last = last < 8 ? 2 * last : rank) {
    bands.push_back(components.columns(sequence(first, std::min(last, rank))));
  }
  return bands;
}

double variance_of(const Matrix& values) {
  return (values.rowwise() - values.colwise().mean()).squaredNorm() / real(values.rows());
}

Samples at_most(const Samples& samples, Index observations) {
  constexpr Index fewest_sites = 8;
  const Index sites = observations * samples.size() / samples.observations();
  return samples.rows(some_of(samples.size(), std::max(sites, fewest_sites)));
}

Tuning tune(const Samples& samples, const Context& context) {
  const Samples few = at_most(samples, form_observations);
  const Samples more = at_most(samples, tuning_observations);
  const auto search = [&](const KrigingSpec& spec) {
    Tuning tuning = search_forms(few, spec, context).front();
    if (more.size() > few.size()) tuning = retune(more, spec, tuning, context);
    return polish(more, spec, tuning, context);
  };
  Tuning open = search({});
  if (open.prior({}, more).nugget < 0.1) return open;
  // The search can take a wiggly function for noise, and that model would guide nothing.
  KrigingSpec exact;
  exact.noise = 0;
  Tuning tuning = search(exact);
  tuning.form.noisy_values = false;
  return tuning.cost < open.cost ? tuning : open;
}

OutputProcess make_process(const Samples& samples, const Tuning& tuning, const RowMatrix& probes,
                           const Context& context) {
  OutputProcess process{tuning.prior({}, samples), samples.observed()};
  // Differences of covariances must stay well above rounding.
  process.prior.nugget = std::max(process.prior.nugget, 1e-13);
  Process factor(process.prior, process.observations, context);
  const Process::Mean solution = factor.mean();
  process.surface = factor.predictor(solution);
  process.spread = variance_of(process.surface->values(probes, context));
  const auto left_out = std::move(factor).leave_one_out(solution, context);
  const Eigen::ArrayXd surprise =
      left_out.residuals.rowwise().squaredNorm().cwiseQuotient(left_out.variances);
  process.surprise =
      surprise.isFinite().select(surprise, solution.squares.sum() / real(samples.observations()));
  return process;
}

}  // namespace

OutputProcess::Local OutputProcess::local(const RowMatrix& points, const Context& context) const {
  const Eigen::ArrayXXd images = prior.basis.metric.apply(observations.x);
  const RowMatrix queries = prior.basis.metric.apply(points);
  Local out{Eigen::ArrayXd(points.rows()), Eigen::ArrayXd(points.rows())};
  const auto work = [&](Index begin, Index end) {
    Eigen::ArrayXd weights(images.rows());
    for (Index i = begin; i < end; ++i) {
      weights.setConstant(1e-300);
      for (Index k = 0; k < images.cols(); ++k) weights += (images.col(k) - queries(i, k)).square();
      out.gap[i] = weights.minCoeff();
      // Shepard's weights, with the eighth power of distance.
      weights = (out.gap[i] / weights).square().square();
      out.variance[i] = (weights * surprise).sum() / weights.sum();
    }
  };
  context.parallel_for(points.rows(), real(images.size() + 4 * images.rows()), work);
  return out;
}

Indices OutputProcess::shortest(Indices axes, Index most) const {
  const Vector shortness = prior.basis.metric.matrix().colwise().norm();
  std::stable_sort(axes.begin(), axes.end(),
                   [&](Index a, Index b) { return shortness[a] > shortness[b]; });
  axes.resize(std::clamp<Index>(most, 0, count(axes)));
  return axes;
}

OutputProcess::Shape OutputProcess::shape(const RowMatrix& points, const Context& context) const {
  // Differences over a step, along the few axes with the shortest lengths.
  constexpr double step = 0.03;
  constexpr Index most_axes = 4;
  const Matrix middle = surface->values(points, context);
  Shape out{Eigen::ArrayXd::Zero(points.rows()), Eigen::ArrayXd::Zero(points.rows())};
  for (const Index axis : shortest(sequence(0, points.cols()), most_axes)) {
    RowMatrix moved = points;
    moved.col(axis).array() += step;
    const Matrix above = surface->values(moved, context);
    moved.col(axis).array() -= 2 * step;
    const Matrix below = surface->values(moved, context), rise = above - below;
    out.slope += (rise.rowwise() - rise.colwise().mean()).rowwise().squaredNorm().array();
    out.curvature += (above + below - 2 * middle).rowwise().squaredNorm().array();
  }
  return out;
}

const Tuning& Surveyor::tuning(const Samples& samples, const Context& context) {
  Index sites = tuning_size(samples.size());
  // A feature that the early runs missed calls for other lengths at once.
  if (variance_of(samples.y.topRows(sites)) < variance_of(samples.y) / 4) sites = samples.size();
  const Samples early = samples.rows(sequence(0, sites));
  if (early.has_gradients() != samples.has_gradients()) sites = samples.size();
  Tuned& kept = tuned_.at(samples.names[0]);
  if (kept.sites != sites) kept = {sites, tune(sites == early.size() ? early : samples, context)};
  return kept.tuning;
}

const Survey& Surveyor::survey(const Study& study, const Context& context) {
  if (surveyed_runs_ == study.x.rows()) return survey_;
  const Samples given = samples_of(study, context);
  const Scales scales = plain_scales(given);
  const Samples all = scales.applied(given);
  Survey found{
      {}, count(all.each_output()) > most_separate_outputs, all.size() > most_surveyed, scales.map};
  std::vector<Samples> groups;
  if (!found.joint) {
    for (const Indices& output : all.each_output()) groups.push_back(all.columns(output));
  } else if (variance_of(all.y) > 0) {
    groups = principal_bands(all);
  }
  const RowMatrix probes =
      scales.map.apply(study.pool.topRows(std::min<Index>(study.pool.rows(), 2048)));
  const auto is_flat = [](const Samples& group) {
    return group.size() < 3 || variance_of(group.y) < 1e-24;
  };
  groups.erase(std::remove_if(groups.begin(), groups.end(), is_flat), groups.end());
  for (const Samples& group : groups) tuned_[group.names[0]];  // The tasks must not change the map.
  found.processes =
      context.tasks(count(groups), 16 * square(most_surveyed), [&](Index g, const Context& stage) {
        return make_process(affordable(groups[g]), tuning(groups[g], stage), probes, stage);
      });
  survey_ = std::move(found);
  surveyed_runs_ = study.x.rows();
  return survey_;
}

}  // namespace locum::detail
