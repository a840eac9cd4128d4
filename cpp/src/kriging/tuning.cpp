// Effort is bounded by counting operations, never by a clock, so that fits are repeatable.
#include "kriging/tuning.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kriging/likelihood.hpp"
#include "kriging/solvers.hpp"

namespace locum::detail {
namespace {

/// Observations in a slice of the likelihood, while forms are compared and for the last tuning.
constexpr Index search_slice = 400;
constexpr Index polish_slice = 1000;
constexpr int search_evaluations = 50;

/// The evaluations that 5e10 operations buy, within limits.
int affordable(const Likelihood& likelihood, int fewest, int most) {
  const double all = real(likelihood.observations());
  return static_cast<int>(
      std::clamp<double>(5e10 / (all * square(all / real(likelihood.slices()))), fewest, most));
}

Likelihood small_likelihood(const Samples& samples, const KrigingSpec& spec) {
  // In many dimensions even the fewest sites make a large slice.
  const bool cheap_slices = samples.has_gradients() && samples.dimension() <= 60;
  return {samples, spec, search_slice, cheap_slices ? 4 : 2};
}

int search_budget(const Likelihood& likelihood) {
  return affordable(likelihood, 25, search_evaluations);
}

/// Walks through the forms, starting each from the best so far.
class Search {
 public:
  Search(const Samples& samples, const KrigingSpec& spec, const Context& context)
      : samples_(samples),
        spec_(spec),
        context_(context),
        likelihood_(small_likelihood(samples, spec)) {}

  std::vector<Tuning> run() {
    const bool has_gradients = samples_.has_gradients(), several_axes = samples_.dimension() > 1;
    Form form{spec_.kernel.value_or(Kernel::matern52), spec_.separable.value_or(false),
              has_gradients && several_axes ? Geometry::guided : Geometry::isotropic};
    if (spec_.lengths.size() > 0) form.geometry = Geometry::given;
    const Tuning first =
        tune({form, Parameterisation::start(samples_.dimension())}, {1.2, 0, -1.2, -2.4, -3.6});

    if (form.geometry != Geometry::given && several_axes) {
      if (has_gradients && !form.separable && likelihood_.can_rotate()) {
        vary(first, &Form::geometry, Geometry::rotated);
      }
      // Freeing the lengths gains little more than their charge, unless there are few of them.
      if (best().cost > first.cost - 0.05 * real(likelihood_.observations())) {
        vary(first, &Form::geometry, Geometry::per_axis);
      }
      // Pure noise costs ½ a value.
      const double values = real(likelihood_.observations() * samples_.outputs());
      if (!has_gradients && best().cost > 0.25 * values) try_one_short_axis(form);
    }
    // Past the dense size, a product kernel is slow to iterate with.
    const bool solvable = choose_solver(samples_) != Solver::iterative ||
                          samples_.size() * samples_.observations() < 20'000'000;
    const bool may_separate =
        solvable && !spec_.separable && several_axes && form.kernel != Kernel::gaussian;
    if (may_separate && best().form.geometry != Geometry::rotated) {
      const Tuning radial = best();
      vary(radial, &Form::separable, true, {0.4, -0.3, -1});
      // Free lengths have many local optima, and a product's best may lie far from the radial one.
      if (!has_gradients && radial.form.geometry == Geometry::per_axis) {
        vary(vary(first, &Form::separable, true, {0.4, -0.3, -1}), &Form::geometry,
             Geometry::per_axis);
      }
    }
    // A length means little without its kernel, so a given one is that of the usual Matérn.
    if (!spec_.kernel && form.geometry != Geometry::given) {
      const Tuning matern = best();
      if (vary(matern, &Form::kernel, Kernel::gaussian, {-0.3, -1, -1.7, -2.4}).cost >
          matern.cost) {
        const std::vector<Tuning> tried = found_;
        for (const Tuning& close : tried) {
          const bool contends = close.cost <= matern.cost + (has_gradients ? 0 : 20);
          if (contends && close.form.kernel == Kernel::matern52)
            vary(close, &Form::kernel, Kernel::matern32, {1, 0.3});
        }
      }
    }
    std::stable_sort(found_.begin(), found_.end(), cheaper);
    return found_;
  }

 private:
  static bool cheaper(const Tuning& a, const Tuning& b) { return a.cost < b.cost; }
  Tuning best() const { return *std::min_element(found_.begin(), found_.end(), cheaper); }

  /// The likeliest of a few shifts of the log length, longest first, since the likelihood is flat
  /// at both extremes.
  Vector first_guess(Form form, Vector start, const std::vector<double>& shifts) const {
    const Guide guide(samples_);
    const auto [low, high] =
        Parameterisation(spec_, form, guide, samples_.has_gradients()).bounds();
    start = start.cwiseMax(low).cwiseMin(high);
    Vector best = start, no_gradient;
    double least = infinity;
    for (const double shift : shifts) {
      Vector guess = start;
      guess[log_length] = std::clamp(start[log_length] + shift, low[log_length], high[log_length]);
      const double cost = likelihood_.cost(form, guess, no_gradient, context_);
      if (cost < least) {
        least = cost;
        best = guess;
      } else if (shift <= 0) {
        break;
      }
    }
    return best;
  }

  Tuning tune(Tuning from, const std::vector<double>& shifts) {
    Form form = from.form;
    if (form.kernel == Kernel::gaussian) form.separable = spec_.separable.value_or(false);
    const int evaluations = search_budget(likelihood_);
    from.parameters = first_guess(form, from.parameters, shifts);
    // An isotropic or guided form is only a stepping stone, so it is never given up.
    const double goal =
        form.geometry < Geometry::per_axis ? infinity : best().cost + contending_margin(samples_);
    Tuning tuning =
        Tuning::of(form, likelihood_.minimise(form, from.start(), evaluations, context_, goal));
    // Akaike's correction: each free length flatters the likelihood.
    double charge = form.geometry >= Geometry::per_axis ? 0.5 * real(samples_.dimension()) : 0;
    // With gradients, a Matérn 3/2 model has no Hessian at the sites, so it must win clearly.
    if (form.kernel == Kernel::matern32 && samples_.has_gradients())
      charge += 0.02 * real(likelihood_.observations());
    // The difference between two fidelities is usually smoother than either.
    if (form.kernel == Kernel::gaussian && samples_.drift.size() > 0) charge -= 2;
    tuning.cost += charge;
    const auto same = std::find_if(found_.begin(), found_.end(), [&](const Tuning& other) {
      return other.form.name() == form.name();
    });
    if (same == found_.end()) {
      found_.push_back(tuning);
    } else if (tuning.cost < same->cost) {
      *same = tuning;
    }
    context_.advance(std::min(1.0, real(count(found_)) / 7));
    return tuning;
  }

  /// Waves along one axis look like noise to a common length, and leave no slope to follow.
  void try_one_short_axis(Form form) {
    const Index d = samples_.dimension();
    form.geometry = Geometry::per_axis;
    Minimum likeliest;
    for (Index k = 0; k < d; ++k) {
      Minimum guess{Parameterisation::start(d)};
      guess.point[log_noise] = -2;
      guess.point[shared_slots + k] = std::log(0.1) - guess.point[log_length];
      guess = likelihood_.minimise(form, guess, 0, context_);
      if (k == 0 || guess.cost < likeliest.cost) likeliest = guess;
    }
    tune(Tuning::of(form, likeliest), {});
  }

  /// Tunes the form that differs from `from` in one field.
  template <class Field>
  Tuning vary(Tuning from, Field Form::* field, Field value,
              const std::vector<double>& shifts = {}) {
    from.form.*field = value;
    return tune(std::move(from), shifts);
  }

  const Samples& samples_;
  const KrigingSpec& spec_;
  const Context& context_;
  Likelihood likelihood_;
  std::vector<Tuning> found_;
};

/// Solvers are mostly deterministic, and their users expect interpolation, so noise stays only if
/// it makes the data this many nats likelier.
constexpr double evidence_for_noise = 4;

Tuning without_needless_noise(const Likelihood& likelihood, const KrigingSpec& spec,
                              bool has_gradients, Tuning tuning, const Context& context) {
  const bool open_values = !spec.noise && tuning.form.noisy_values;
  const bool open_gradients =
      has_gradients && spec.gradient_noise.size() == 0 && tuning.form.noisy_gradients;
  // Neither noise; or else, noise in the gradients alone.
  for (const bool noisy_gradients : {false, true}) {
    if (noisy_gradients ? !(open_values && open_gradients) : !(open_values || open_gradients))
      break;
    Form form = tuning.form;
    form.noisy_values = false;
    form.noisy_gradients = noisy_gradients;
    Minimum exact = likelihood.minimise(form, tuning.start(), 0, context);
    const double allowed =
        tuning.cost + evidence_for_noise * (open_gradients && !noisy_gradients ? 2 : 1);
    // Shorter lengths can recover only so much.
    const bool within_reach = exact.cost < allowed + 100 + 0.1 * real(likelihood.observations());
    if (within_reach && (!noisy_gradients || exact.cost > allowed)) {
      exact = likelihood.minimise(form, exact, noisy_gradients ? 4 : 20, context);
    }
    if (exact.cost < allowed) return Tuning::of(form, exact);
  }
  return tuning;
}

}  // namespace

Covariance Tuning::covariance(const KrigingSpec& spec, const Samples& samples) const {
  const Guide guide(samples);
  return Parameterisation(spec, form, guide, samples.has_gradients()).covariance(parameters);
}

double contending_margin(const Samples& samples) {
  return 10 + 0.25 * real(std::min(samples.size(), search_slice));
}

std::vector<Tuning> search_forms(const Samples& samples, const KrigingSpec& spec,
                                 const Context& context) {
  return Search(samples, spec, context).run();
}

Tuning retune(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
              const Context& context) {
  const Likelihood likelihood = small_likelihood(samples, spec);
  return Tuning::of(tuning.form, likelihood.minimise(tuning.form, tuning.start(),
                                                     search_budget(likelihood), context));
}

Tuning polish(const Samples& samples, const KrigingSpec& spec, Tuning tuning,
              const Context& context) {
  const Likelihood small = small_likelihood(samples, spec);
  tuning.cost = small.minimise(tuning.form, tuning.start(), 0, context).cost;
  const Tuning noisy = tuning;
  tuning = without_needless_noise(small, spec, samples.has_gradients(), tuning, context);
  context.advance(0.2);

  // With many gradient components, small slices already hold plenty of information.
  const Index all = samples.observations();
  Index size = std::min(polish_slice, all > 8 * samples.size() ? all / 4 : all);
  // Cross-fitted directions need several slices.
  if (tuning.form.geometry == Geometry::rotated && directions_overfit(samples))
    size = std::min(size, all / 3);
  if (real(size) < 1.25 * real(std::max(search_slice, small.observations() / small.slices())))
    return tuning;

  const Likelihood large(samples, spec, size, 3, search_slice);
  const int evaluations = affordable(large, 10, 25);
  Minimum minimum = large.minimise(tuning.form, tuning.start(), evaluations, context);
  context.advance(0.7);
  // Denser data can reveal noise that the small slices could not, and more values can reveal a bias
  // in the gradients. The likelihood is flat where either is near 0, so each is tried at a stroke.
  const bool was_exact = !tuning.form.noisy_values || !tuning.form.noisy_gradients;
  Minimum start = minimum, likeliest;
  for (const Index slot : {log_noise, log_gradient_noise, log_decoupling}) {
    if (was_exact) start.point[slot] = noisy.parameters[slot];
  }
  start.point[log_noise] = std::max(start.point[log_noise], -24.0);
  if (was_exact) likeliest = large.minimise(noisy.form, start, 0, context);
  if (samples.has_gradients() && spec.gradient_noise.size() == 0) {
    start.point[log_noise] = std::min(start.point[log_noise], -12.0);
    for (const double decoupling : {-1.5, -4.0}) {
      start.point[log_decoupling] = decoupling;
      const Minimum biased = large.minimise(noisy.form, start, 0, context);
      if (biased.cost < likeliest.cost) likeliest = biased;
    }
  }
  if (likeliest.cost < minimum.cost - (was_exact ? 2 * evidence_for_noise : 0)) {
    tuning.form = noisy.form;
    minimum = large.minimise(noisy.form, likeliest, evaluations, context);
  }
  tuning.parameters = minimum.point;
  return tuning;
}

}  // namespace locum::detail
