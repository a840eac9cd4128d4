#include "fit/track.hpp"

#include <cmath>

#include "base/text.hpp"
#include "kriging/honesty.hpp"
#include "kriging/rules.hpp"
#include "kriging/solvers.hpp"

namespace locum::detail {

Track::Track(const Samples& samples, const Shortlisted& on, double best_gain)
    : samples_(&samples),
      on_(&on),
      best_gain_(best_gain),
      mapped_(std::make_shared<Samples>(on.scales.applied(samples))),
      spec_(KrigingSpec::of(*mapped_)) {
  if (on.for_ridges) spec_.separable = false;
}

bool Track::has_room_for_trend() const {
  return real(mapped_->size()) >= rule::observations_per_term * real(1 + mapped_->dimension()) &&
         mapped_->observations() <= rule::most_observations_for_trend;
}

Track Track::with_trend() const {
  Track linear = *this;
  linear.spec_.degree = 1;
  return linear;
}

std::vector<Tuning> Track::search(const Context& context) const {
  std::vector<Tuning> tunings = search_forms(*mapped_, spec_, context);
  const double reach = tunings[0].cost + contending_margin(*mapped_);
  while (tunings.back().cost > reach) tunings.pop_back();
  return tunings;
}

Index Track::most_finalists() const {
  const Index size = mapped_->observations();
  if (on_->for_ridges || spec_.degree == 1 || size > rule::observations_for_two) return 1;
  return size <= rule::observations_for_three ? 3 : 2;
}

bool Track::is_quick_to_solve(const Tuning& tuning) const {
  return !mapped_->has_gradients() && !needs_retuning(*mapped_, spec_, tuning.form) &&
         real(mapped_->size()) >= rule::worthwhile_growth * real(search_slice_size(*mapped_));
}

Entry Track::solved(const Tuning& tuning, const Context& context) const {
  const Scales& scales = on_->scales;
  Entry entry{text(tuning.form.name(), spec_.degree == 1 ? ", linear trend" : "",
                   mapped_->has_gradients() ? ", with gradients" : "", scales.name(*samples_)),
              scales.undone(solve_kriging(*mapped_, spec_, tuning, context), *samples_)};
  const double doubt =
      rule::sites_to_trust_validation / (rule::sites_to_trust_validation + real(samples_->size()));
  // Scales were compared along the axes, which says little of a fit across them.
  if (entry.fitted.components[0].posterior->prior().basis.metric.diagonal())
    entry.unlikeliness = std::exp(doubt * (best_gain_ - scales.gain));
  return entry;
}

}  // namespace locum::detail
