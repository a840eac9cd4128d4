#include "fit/candidates.hpp"

#include <algorithm>
#include <utility>

#include "base/text.hpp"
#include "fit/track.hpp"
#include "kriging/rules.hpp"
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

struct Finalist {
  Track track;
  Tuning tuning;
  /// The form to try with a linear trend, should this one's gradients prove noisy.
  std::optional<Tuning> for_trend{};
};

std::vector<Finalist> finalists_on(const Track& track, const Samples& samples, bool thorough,
                                   const Context& context) {
  const std::vector<Tuning> tunings = track.search(context);
  const Index kept = std::min(count(tunings), thorough ? track.most_finalists() : 1);
  std::vector<Finalist> finalists;
  finalists.reserve(kept + 1);
  for (Index t = 0; t < kept; ++t) finalists.push_back({track, tunings[t]});
  if (!thorough || !track.has_room_for_trend() || track.is_power_law()) return finalists;
  // Where only two solves are affordable, unlike forms make the better average.
  const Tuning& base = tunings[kept == 1 && tunings.size() > 1 ? 1 : 0];
  if (samples.has_gradients()) {
    finalists[0].for_trend = base;
  } else if (samples.has_two_levels()) {
    finalists.push_back(
        {track.with_trend(), track.with_trend().retuned(base, context.stage(1, 1))});
  }
  return finalists;
}

Entries polished_entries(const Finalist& finalist, const Samples& samples, const Context& context) {
  const Tuning polished = finalist.track.polished(finalist.tuning, context.stage(0, 0.5));
  const bool tries_trend = finalist.for_trend && polished.form.noisy_gradients;
  return context.stage(0.5, 1).tasks(
      tries_trend ? 2 : 1, task_bytes(samples), [&](Index linear, const Context& stage) {
        if (linear == 0) return finalist.track.solved(polished, stage);
        const Track track = finalist.track.with_trend();
        const Tuning retuned = track.retuned(*finalist.for_trend, stage.stage(0, 0.3));
        return track.solved(track.polished(retuned, stage.stage(0.3, 0.6)), stage.stage(0.6, 1));
      });
}

/// Solves the finalists as the search left them, and takes out those that are not worth polishing.
Entries also_rans(std::vector<Finalist>& finalists, const Samples& samples,
                  const Context& context) {
  const auto is_quick = [](const Finalist& f) { return f.track.is_quick_to_solve(f.tuning); };
  if (finalists.size() < 2 || !std::all_of(finalists.begin(), finalists.end(), is_quick)) return {};
  Entries trials =
      context.tasks(count(finalists), task_bytes(samples), [&](Index f, const Context& stage) {
        return finalists[f].track.solved(finalists[f].tuning, stage);
      });
  std::vector<double> scores;
  scores.reserve(trials.size());
  for (const Entry& trial : trials)
    scores.push_back(score_of(samples, trial.fitted) * trial.unlikeliness);
  std::vector<double> sorted = scores;
  std::sort(sorted.begin(), sorted.end());
  const double reach = std::min(rule::reach_of_polish * sorted[0],
                                sorted[std::min(rule::most_averaged, count(sorted)) - 1]);
  std::vector<Finalist> contenders;
  Entries behind;
  for (Index f = 0; f < count(finalists); ++f) {
    if (scores[f] <= reach) {
      contenders.push_back(finalists[f]);
    } else {
      behind.push_back(std::move(trials[f]));
    }
  }
  finalists = std::move(contenders);
  return behind;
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
  std::vector<Track> tracks;
  for (const Shortlisted& on : shortlist) {
    const Track track(samples, on, shortlist[0].scales.gain);
    // A power law leaves the kernel only a correction, whose best form may be another.
    if (thorough && track.is_power_law() && track.has_room_for_trend())
      tracks.push_back(track.with_trend());
    tracks.push_back(track);
  }
  std::vector<Finalist> finalists;
  const auto search = [&](Index t, const Context& stage) {
    return finalists_on(tracks[t], samples, thorough, stage);
  };
  for (const auto& some : context.stage(0.15, 0.5).tasks(count(tracks), 0, search))
    finalists.insert(finalists.end(), some.begin(), some.end());
  Entries entries = also_rans(finalists, samples, context.stage(0.5, 0.55));

  std::vector<EntryTask> tasks;
  tasks.reserve(finalists.size());
  for (const Finalist& finalist : finalists) {
    tasks.emplace_back(
        [&](const Context& stage) { return polished_entries(finalist, samples, stage); });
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
  for (Entry& entry : run_all(tasks, samples, context.stage(0.55, 1)))
    entries.push_back(std::move(entry));
  return average_of_best(samples, entries, rule::most_averaged);
}

}  // namespace locum::detail
