// The search over forms of kriging: kernels, metrics and products.
#include <algorithm>
#include <cmath>
#include <utility>

#include "kriging/rules.hpp"
#include "kriging/solvers.hpp"
#include "kriging/tuning.hpp"

namespace locum::detail {
namespace {

/// Walks through the forms in rounds. Those of a round start from the best so far, and are
/// independent tasks.
class Search {
 public:
  Search(const Samples& samples, const KrigingSpec& spec, const Context& context)
      : samples_(samples),
        spec_(spec),
        context_(context),
        likelihood_(small_likelihood(samples, spec)) {}

  Tuning stepping_stone(int evaluations = 0) const {
    const bool has_gradients = samples_.has_gradients(), several_axes = samples_.dimension() > 1;
    Form form{spec_.kernel.value_or(Kernel::matern52), spec_.separable.value_or(false),
              has_gradients && several_axes ? Geometry::guided : Geometry::isotropic};
    if (spec_.lengths.size() > 0) form.geometry = Geometry::given;
    return tuned({form, Parameterisation::start(samples_.dimension())}, listed(rule::cold_shifts),
                 evaluations);
  }

  std::vector<Tuning> run() {
    const bool tries_metrics = spec_.lengths.size() == 0 && samples_.dimension() > 1;
    const bool rotates = tries_metrics && samples_.has_gradients() &&
                         !spec_.separable.value_or(false) && likelihood_.can_rotate();
    Tuning first = stepping_stone(rotates ? rule::stepping_evaluations : 0);
    record(first);
    if (rotates) {
      record(vary(first, &Form::geometry, Geometry::rotated));
      if (best().cost > first.cost - rule::hopeless_loss * values()) first = tuned(first, {});
      record(first);
    }
    if (tries_metrics) try_metrics(first);
    try_kernels(first);
    std::stable_sort(found_.begin(), found_.end(), cheaper);
    return found_;
  }

 private:
  /// A task that tunes some forms. It reads what earlier rounds found, and changes nothing.
  using Branch = std::function<std::vector<Tuning>()>;

  template <class Shifts>
  static std::vector<double> listed(const Shifts& shifts) {
    return {shifts.begin(), shifts.end()};
  }
  static bool cheaper(const Tuning& a, const Tuning& b) { return a.cost < b.cost; }
  Tuning best() const { return *std::min_element(found_.begin(), found_.end(), cheaper); }
  double values() const { return real(likelihood_.observations() * samples_.outputs()); }

  void round(const std::vector<Branch>& branches) {
    const auto results =
        context_.tasks(count(branches), 0, [&](Index b, const Context&) { return branches[b](); });
    for (const std::vector<Tuning>& tunings : results) {
      for (const Tuning& tuning : tunings) record(tuning);
    }
  }

  bool may_separate(const Form& form) const {
    return can_solve_products(samples_) && !spec_.separable && samples_.dimension() > 1 &&
           form.kernel != Kernel::gaussian;
  }

  void try_metrics(const Tuning& first) {
    const Branch per_axis = [&] {
      return std::vector{vary(first, &Form::geometry, Geometry::per_axis)};
    };
    if (samples_.has_gradients()) {
      if (best().cost > first.cost - rule::clear_gain * real(likelihood_.observations()))
        round({per_axis});
      return;
    }
    std::vector<Branch> branches{per_axis};
    // Free lengths have many local optima, and a product's best may lie far from the radial one.
    if (may_separate(first.form)) {
      branches.emplace_back([&] {
        const Tuning product = vary(first, &Form::separable, true, listed(rule::product_shifts));
        return std::vector{product, vary(product, &Form::geometry, Geometry::per_axis)};
      });
    }
    round(branches);
    if (best().cost > rule::cost_like_noise * values()) record(with_one_short_axis(first.form));
  }

  void try_kernels(const Tuning& first) {
    const bool tunes_lengths = first.form.geometry != Geometry::given;
    // A length means little without its kernel, so a given one is that of the usual Matérn.
    const bool tunes_kernel = !spec_.kernel && tunes_lengths;
    const Tuning start = best();
    Tuning radial = first;
    for (const Tuning& tuning : found_) {
      if (tuning.form.separable == first.form.separable && cheaper(tuning, radial)) radial = tuning;
    }
    const auto smooth = [this](const Tuning& from) {
      return std::vector{
          vary(from, &Form::kernel, Kernel::gaussian, listed(rule::gaussian_shifts))};
    };
    std::vector<Branch> branches;
    if (tunes_kernel) branches.emplace_back([&] { return smooth(start); });
    if (may_separate(first.form) && radial.form.geometry != Geometry::rotated) {
      branches.emplace_back([&] {
        return std::vector{vary(radial, &Form::separable, true, listed(rule::product_shifts))};
      });
    }
    if (!samples_.has_gradients() && facts(first.form.kernel).smoothness > 0 &&
        !first.form.separable && tunes_lengths) {
      branches.emplace_back([&] {
        std::vector<Tuning> oblique = with_directions(first, start);
        if (tunes_kernel && !oblique.empty()) oblique.push_back(smooth(oblique[0])[0]);
        return oblique;
      });
    }
    // With gradients it is dear, so the likelihood must already favour a length for each axis.
    if (tunes_kernel && may_separate(first.form) &&
        samples_.dimension() <= simd::most_blended_axes && spec_.finds_blends &&
        (!samples_.has_gradients() || radial.form.geometry == Geometry::per_axis)) {
      branches.insert(branches.begin(), [&] { return std::vector{blended(first)}; });
    }
    round(branches);
    if (!tunes_kernel || best().form.kernel == Kernel::gaussian) return;

    branches.clear();
    const double reach = best().cost + (samples_.has_gradients() ? 0 : rule::reach_of_kernel);
    for (const Tuning& close : found_) {
      if (close.cost > reach || close.form.kernel != Kernel::matern52) continue;
      branches.emplace_back([this, close] {
        return std::vector{
            vary(close, &Form::kernel, Kernel::matern32, listed(rule::rough_shifts))};
      });
    }
    round(branches);
  }

  /// The likeliest of a few shifts of the log length, longest first, since the likelihood is flat
  /// at both extremes.
  Vector first_guess(Form form, Vector start, const std::vector<double>& shifts) const {
    const GradientMoments moments(samples_);
    const auto [low, high] =
        Parameterisation(spec_, form, moments, samples_.has_gradients()).bounds();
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

  /// With the whole budget, unless `evaluations` are given.
  Tuning tuned(Tuning from, const std::vector<double>& shifts, int evaluations = 0) const {
    Form form = from.form;
    if (form.kernel == Kernel::gaussian) form.separable = spec_.separable.value_or(false);
    if (evaluations == 0) evaluations = search_budget(likelihood_);
    from.parameters = first_guess(form, from.parameters, shifts);
    // An isotropic or guided form is only a stepping stone, so it is never given up.
    const Index free = form.free_geometry(samples_.dimension());
    const double goal = free == 0 ? infinity : best().cost + contending_margin(samples_);
    Tuning tuning =
        Tuning::of(form, likelihood_.minimise(form, from.start(), evaluations, context_, goal));
    tuning.cost += charge(form);
    return tuning;
  }

  double charge(const Form& form) const {
    const Index d = samples_.dimension();
    double total = rule::charge_per_length * real(form.free_geometry(d)) +
                   real(form.directions) * (rule::charge_per_direction + real(d));
    // Hurvich and Tsai's term, for few observations.
    const double free = real(form.free_geometry(d));
    if (form.directions > 0) total += free * (free + 1) / std::max(values() - free - 1, 1.0);
    if (form.kernel == Kernel::matern32 && samples_.has_gradients())
      total += rule::charge_for_roughness * real(likelihood_.observations());
    if (form.kernel == Kernel::gaussian && samples_.coarse.size() > 0)
      total -= rule::credit_for_smooth_difference;
    return total;
  }

  void record(const Tuning& tuning) {
    constexpr double usual_forms = 7;  // For the progress bar.
    const auto same = std::find_if(found_.begin(), found_.end(), [&](const Tuning& other) {
      return other.form.is_like(tuning.form);
    });
    if (same == found_.end()) {
      found_.push_back(tuning);
    } else if (tuning.cost < same->cost) {
      *same = tuning;
    }
    context_.advance(std::min(1.0, real(count(found_)) / usual_forms));
  }

  Tuning blended(Tuning from) const {
    const Index d = samples_.dimension();
    from.form = {Kernel::matern32, true, Geometry::per_axis};
    from.form.blended = true;
    const Vector start = Parameterisation::start(d);
    for (const Index slot : {logit_share, logit_roughness, log_nugget})
      from.parameters[slot] = start[slot];
    from.parameters[log_length] = 0;
    from.hessian.resize(0, 0);
    std::vector<double> shifts = listed(rule::blend_lengths);
    for (double& shift : shifts) shift = std::log(shift);
    // It has twice the parameters, so it gets a second budget if the first leaves it in contention.
    const Tuning once = tuned(from, shifts);
    return once.cost < best().cost + contending_margin(samples_) ? tuned(once, {}) : once;
  }

  /// Waves along one axis look like noise to a common length, and leave no slope to follow.
  Tuning with_one_short_axis(Form form) const {
    const Index d = samples_.dimension();
    form.geometry = Geometry::per_axis;
    const std::vector<Tuning> guesses = context_.tasks(d, 0, [&](Index k, const Context&) {
      Minimum guess{Parameterisation::start(d)};
      guess.point[log_nugget] = rule::short_log_nugget;
      guess.point[shared_slots + k] = std::log(rule::short_length) - guess.point[log_length];
      return Tuning::of(form, likelihood_.minimise(form, guess, 0, context_));
    });
    return tuned(*std::min_element(guesses.begin(), guesses.end(), cheaper), {});
  }

  /// Adds oblique directions one by one while they pay. So many parameters always fit something,
  /// and then spoil `std`, so they are kept only if they lower the cost by a clear margin.
  std::vector<Tuning> with_directions(const Tuning& isotropic, const Tuning& aligned) const {
    const Index d = samples_.dimension(), sites = likelihood_.observations();
    const Tuning& base =
        aligned.cost < isotropic.cost - rule::gain_of_axes * values() ? aligned : isotropic;
    const Index most =
        std::min({most_directions, d - 1,
                  (sites - rule::sites_for_directions) / (rule::sites_per_component * d)});
    Tuning last = aligned;
    for (Index next = 1; next <= most; ++next) {
      const Tuning wider = tuned(with_direction(next == 1 ? base : last, last), {});
      if (!(wider.cost < last.cost - rule::clear_gain * values())) break;
      last = wider;
    }
    const double needed = rule::gain_of_directions * values() + real(last.form.free_geometry(d));
    if (last.cost < aligned.cost - needed) return {last};
    return {};
  }

  /// One direction more: where `previous` is steepest, at right angles to the others.
  Tuning with_direction(Tuning tuning, const Tuning& previous) const {
    const Index d = samples_.dimension(), known = tuning.form.directions;
    Vector& parameters = tuning.parameters;
    const Matrix spanned =
        truncated_svd(parameters.segment(direction_slot(d, 0), d * known).reshaped(d, known), 1e-8)
            .u;
    Matrix across = Matrix::Identity(d, d);
    add_product(across, -1, spanned, Op::plain, spanned, Op::transposed);
    const Matrix moments =
        likelihood_.predicted_gradient_moments(previous.form, previous.parameters, context_);
    const Spectrum steepest = symmetric_eigen(product(across, product(moments, across)));
    parameters.segment(direction_slot(d, known), d) =
        steepest.vectors.col(0) * std::sqrt(real(d)) * (known == 0 ? 1 : rule::later_direction);
    if (known == 0) {
      parameters[log_oblique_length] = parameters[log_length];
      parameters[log_length] += std::log(rule::lengthening_by_direction);
    }
    tuning.form.separable = false;
    ++tuning.form.directions;
    return {tuning.form, parameters};
  }

  /// Tunes the form that differs from `from` in one field.
  template <class Field>
  Tuning vary(Tuning from, Field Form::* field, Field value,
              const std::vector<double>& shifts = {}) const {
    from.form.*field = value;
    return tuned(std::move(from), shifts);
  }

  const Samples& samples_;
  const KrigingSpec& spec_;
  const Context& context_;
  Reml likelihood_;
  std::vector<Tuning> found_;
};

}  // namespace

double quick_cost(const Samples& samples, const KrigingSpec& spec, const Context& context) {
  const double affordable = rule::judging_operations / std::pow(real(samples.observations()), 3);
  const auto evaluations = static_cast<int>(
      std::clamp<double>(affordable, rule::stepping_evaluations, rule::search_evaluations.most));
  return Search(samples, spec, context).stepping_stone(evaluations).cost;
}

std::vector<Tuning> search_forms(const Samples& samples, const KrigingSpec& spec,
                                 const Context& context) {
  return Search(samples, spec, context).run();
}

}  // namespace locum::detail
