#include "fit/candidates.hpp"

#include <algorithm>
#include <utility>

#include "base/text.hpp"
#include "fit/averaging.hpp"
#include "fit/transforms.hpp"
#include "kriging/rules.hpp"
#include "kriging/solvers.hpp"
#include "rbf/fitters.hpp"

namespace locum::detail {
namespace {

using Entries = std::vector<Entry>;
using EntryTask = std::function<Entries(const Context&)>;

Entries run_all(const std::vector<EntryTask>& tasks, const Samples& samples,
                const Context& context) {
  Entries entries;
  for (Entries& some :
       context.tasks(count(tasks), task_bytes(samples),
                     [&](Index t, const Context& stage) { return tasks[t](stage); })) {
    std::move(some.begin(), some.end(), std::back_inserter(entries));
  }
  return entries;
}

Index shortlist_size(const Samples& samples, bool thorough) {
  if (!thorough || samples.observations() > rule::observations_for_two) return 1;
  return samples.observations() <= rule::observations_for_three ? 3 : 2;
}

/// A linear trend takes up a slope that the values and the gradients disagree about, and is the
/// best guess between two levels. The values must be enough to fix it, and to judge it.
bool may_need_linear_trend(const Samples& samples, const Tuning& polished) {
  return (samples.has_gradients() ? polished.form.noisy_gradients : samples.has_two_levels()) &&
         real(samples.size()) >= rule::observations_per_term * real(1 + samples.dimension()) &&
         samples.observations() <= rule::most_observations_for_trend;
}

Entries kriging_entries(const Samples& samples, bool thorough, const Context& context) {
  const KrigingSpec constant;
  KrigingSpec linear;
  linear.degree = 1;
  std::vector<Tuning> tunings = search_forms(samples, constant, context.stage(0, 0.4));
  const double reach = tunings[0].cost + contending_margin(samples);
  while (tunings.back().cost > reach) tunings.pop_back();
  const Index shortlisted = std::min(count(tunings), shortlist_size(samples, thorough));

  const auto solve = [&](const KrigingSpec& spec, const Tuning& polished, const Context& stage) {
    return Entries{{text(polished.form.name(), spec.degree == 1 ? ", linear trend" : "",
                         samples.has_gradients() ? ", with gradients" : ""),
                    solve_kriging(samples, spec, polished, stage)}};
  };
  const EntryTask with_trend = [&](const Context& stage) {
    // Where only two solves are affordable, unlike forms make the better average.
    const Tuning& base = tunings[shortlisted == 1 && tunings.size() > 1 ? 1 : 0];
    const Tuning retuned = retune(samples, linear, base, stage.stage(0, 0.3));
    return solve(linear, polish(samples, linear, retuned, stage.stage(0.3, 0.6)),
                 stage.stage(0.6, 1));
  };
  std::vector<EntryTask> tasks;
  tasks.reserve(shortlisted);
  for (Index t = 0; t < shortlisted; ++t) {
    tasks.emplace_back([&, t](const Context& stage) {
      const Tuning polished = polish(samples, constant, tunings[t], stage.stage(0, 0.5));
      std::vector<EntryTask> solves{
          [&](const Context& inner) { return solve(constant, polished, inner); }};
      if (t == 0 && thorough && may_need_linear_trend(samples, polished))
        solves.push_back(with_trend);
      return run_all(solves, samples, stage.stage(0.5, 1));
    });
  }
  return run_all(tasks, samples, context.stage(0.4, 1));
}

Entries transformed_entries(const Samples& samples, const Transform& transform,
                            const Context& context) {
  Entries entries = kriging_entries(transform.samples, true, context);
  for (Entry& entry : entries) {
    entry.name += ", " + transform.name;
    entry.fitted = transform.undone(std::move(entry.fitted), samples);
  }
  return entries;
}

Entries rbf_entries(const Samples& samples, Kernel kernel, const Context& context) {
  RbfOptions options;
  options.kernel = kernel;
  try {
    Fitted fitted = fit_rbf(samples, options, context);
    if (!fitted.warnings.empty()) return {};
    return {{text("rbf ", facts(kernel).name), std::move(fitted), rule::rbf_handicap}};
  } catch (const NumericalError&) {
    return {};  // A candidate that breaks down has lost.
  }
}

}  // namespace

Fitted fit_candidates(const Samples& samples, bool thorough, const Context& context) {
  std::vector<EntryTask> tasks{
      [&](const Context& stage) { return kriging_entries(samples, thorough, stage); }};
  std::vector<Transform> transforms;
  if (thorough && samples.observations() <= rule::observations_for_three) {
    transforms = promising_transforms(samples);
  }
  for (const Transform& transform : transforms) {
    tasks.emplace_back(
        [&](const Context& stage) { return transformed_entries(samples, transform, stage); });
  }
  // One principal component without a std would cost all the outputs theirs. Nor can an RBF say
  // where a structured design is blind, or smooth the noise that replicates show.
  for (const Kernel kernel : {Kernel::multiquadric, Kernel::thin_plate}) {
    const Index most =
        kernel == Kernel::thin_plate ? rule::most_thin_plate_sites : rule::most_multiquadric_sites;
    if (!thorough || samples.has_gradients() || !samples.holdouts.empty() ||
        samples.has_two_levels() || samples.scatter.size() > 0 || samples.size() > most)
      continue;
    tasks.emplace_back(
        [&, kernel](const Context& stage) { return rbf_entries(samples, kernel, stage); });
  }
  return average_of_best(samples, run_all(tasks, samples, context), rule::most_averaged);
}

}  // namespace locum::detail
