#include "fit/candidates.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "fit/averaging.hpp"
#include "kriging/rules.hpp"
#include "kriging/solvers.hpp"
#include "rbf/fitters.hpp"
#include "scales/scales.hpp"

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

/// A linear trend takes up a slope that the values and the gradients disagree about, is the
/// best guess between two levels, and on logarithms is a power law. The values must be enough to
/// fix it, and to judge it.
bool may_need_linear_trend(const Samples& samples, const Tuning& polished, bool is_power_law) {
  return (is_power_law ||
          (samples.has_gradients() ? polished.form.noisy_gradients : samples.has_two_levels())) &&
         real(samples.size()) >= rule::observations_per_term * real(1 + samples.dimension()) &&
         samples.observations() <= rule::most_observations_for_trend;
}

/// Scales on which kriging is tried.
struct Shortlisted {
  Scales scales;
  /// They are there only in case the response has a ridge, so products over axes are not tried.
  bool for_ridges = false;
};

Entries kriging_entries(const Samples& samples, const Shortlisted& on, bool thorough,
                        const Context& context) {
  const bool is_power_law = on.scales.make_power_laws();
  KrigingSpec constant = KrigingSpec::of(samples);
  if (on.for_ridges) constant.separable = false;
  KrigingSpec linear = constant;
  linear.degree = 1;
  std::vector<Tuning> tunings = search_forms(samples, constant, context.stage(0, 0.4));
  const double reach = tunings[0].cost + contending_margin(samples);
  while (tunings.back().cost > reach) tunings.pop_back();
  const Index shortlisted =
      std::min(count(tunings), shortlist_size(samples, thorough && !on.for_ridges));

  const auto solve = [&](const KrigingSpec& spec, const Tuning& polished, const Context& stage) {
    return Entries{{text(polished.form.name(), spec.degree == 1 ? ", linear trend" : "",
                         samples.has_gradients() ? ", with gradients" : ""),
                    solve_kriging(samples, spec, polished, stage)}};
  };
  const EntryTask with_trend = [&](const Context& stage) {
    // Where only two solves are affordable, unlike forms make the better average.
    const Tuning& base = tunings[shortlisted == 1 && tunings.size() > 1 ? 1 : 0];
    // A power law leaves the kernel only a correction, whose best form may be another.
    const Tuning retuned = is_power_law ? search_forms(samples, linear, stage.stage(0, 0.3)).front()
                                        : retune(samples, linear, base, stage.stage(0, 0.3));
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
      if (t == 0 && thorough && may_need_linear_trend(samples, polished, is_power_law))
        solves.push_back(with_trend);
      return run_all(solves, samples, stage.stage(0.5, 1));
    });
  }
  return run_all(tasks, samples, context.stage(0.4, 1));
}

Entries scaled_entries(const Samples& samples, const Shortlisted& on, double best_gain,
                       bool thorough, const Context& context) {
  const Scales& scales = on.scales;
  Entries entries = kriging_entries(scales.applied(samples), on, thorough, context);
  const double doubt =
      rule::sites_to_trust_validation / (rule::sites_to_trust_validation + real(samples.size()));
  for (Entry& entry : entries) {
    entry.name += scales.name(samples);
    entry.fitted = scales.undone(std::move(entry.fitted), samples);
    // Scales were compared along the axes, which says little of a fit across them.
    const bool is_oblique =
        entry.fitted.components[0].posterior->prior().basis.metric.stored().cols() > 1;
    if (!is_oblique) entry.unlikeliness = std::exp(doubt * (best_gain - scales.gain));
  }
  return entries;
}

/// The likeliest scales, and those with which cross-validation may yet disagree.
std::vector<Shortlisted> shortlisted_scales(const Samples& samples, bool thorough,
                                            const Context& context) {
  const std::vector<Scales> all = likely_scales(samples, thorough, context);
  if (all.size() == 1 || !thorough || samples.observations() > rule::observations_for_two)
    return {{safest_scales(all)}};
  const auto first = [&](const auto& wanted) {
    const auto found = std::find_if(all.begin() + 1, all.end(), wanted);
    return found != all.end() ? found - all.begin() : 0;
  };
  // The likelihood of a transform stresses the small values, and the error the large.
  const Index untransformed = first([](const Scales& scales) { return !scales.transform; });
  const Index rival = all[untransformed].gain > rule::decisive_gain_of_scales ? untransformed : 0;
  const Index unwarped = first([](const Scales& scales) { return !scales.has_free_warps; });
  std::vector<Shortlisted> kept{{all[1]}};
  if (rival != 1) kept.push_back({all[rival]});
  if (unwarped != 1 && unwarped != rival) kept.push_back({all[unwarped], true});
  return kept;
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
  const std::vector<Shortlisted> shortlist =
      shortlisted_scales(samples, thorough, context.stage(0, 0.15));
  std::vector<EntryTask> tasks;
  tasks.reserve(shortlist.size());
  for (const Shortlisted& on : shortlist) {
    tasks.emplace_back([&](const Context& stage) {
      return scaled_entries(samples, on, shortlist[0].scales.gain, thorough, stage);
    });
  }
  // One principal component without a std would cost all the outputs theirs. Nor can an RBF say
  // where a structured design is blind, or smooth the noise that replicates show.
  for (const Kernel kernel : {Kernel::multiquadric, Kernel::thin_plate}) {
    const Index most =
        kernel == Kernel::thin_plate ? rule::most_thin_plate_sites : rule::most_multiquadric_sites;
    if (!thorough || samples.has_gradients() || !samples.holdouts.empty() ||
        samples.has_two_levels() || samples.scatter.size() > 0 || samples.noise.size() > 0 ||
        !samples.frame->is_plain() || samples.size() > most)
      continue;
    tasks.emplace_back(
        [&, kernel](const Context& stage) { return rbf_entries(samples, kernel, stage); });
  }
  return average_of_best(samples, run_all(tasks, samples, context.stage(0.15, 1)),
                         rule::most_averaged);
}

}  // namespace locum::detail
