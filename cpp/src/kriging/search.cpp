// The search over forms of kriging: kernels, metrics and products.
#include <algorithm>
#include <cmath>
#include <utility>

#include "kriging/solvers.hpp"
#include "kriging/tuning.hpp"

namespace locum::detail {
namespace {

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
    const Tuning first = record(
        tuned({form, Parameterisation::start(samples_.dimension())}, {1.2, 0, -1.2, -2.4, -3.6}));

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
    const bool may_separate = can_solve_products(samples_) && !spec_.separable && several_axes &&
                              form.kernel != Kernel::gaussian;
    if (may_separate && best().form.geometry != Geometry::rotated) {
      const Tuning radial = best();
      vary(radial, &Form::separable, true, {0.4, -0.3, -1});
      // Free lengths have many local optima, and a product's best may lie far from the radial one.
      if (!has_gradients && radial.form.geometry == Geometry::per_axis) {
        vary(vary(first, &Form::separable, true, {0.4, -0.3, -1}), &Form::geometry,
             Geometry::per_axis);
      }
    }
    const bool has_slopes = facts(form.kernel).smoothness > 0;
    if (!has_gradients && has_slopes && !form.separable && form.geometry != Geometry::given)
      try_directions(first);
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

  Tuning tuned(Tuning from, const std::vector<double>& shifts) const {
    Form form = from.form;
    if (form.kernel == Kernel::gaussian) form.separable = spec_.separable.value_or(false);
    const int evaluations = search_budget(likelihood_);
    from.parameters = first_guess(form, from.parameters, shifts);
    // An isotropic or guided form is only a stepping stone, so it is never given up.
    const Index free = form.free_geometry(samples_.dimension());
    const double goal = free == 0 ? infinity : best().cost + contending_margin(samples_);
    Tuning tuning =
        Tuning::of(form, likelihood_.minimise(form, from.start(), evaluations, context_, goal));
    // Akaike's correction: each free length flatters the likelihood, and a direction more.
    double charge = 0.5 * real(free) + real(form.directions * (2 + samples_.dimension()));
    // With gradients, a Matérn 3/2 model has no Hessian at the sites, so it must win clearly.
    if (form.kernel == Kernel::matern32 && samples_.has_gradients())
      charge += 0.02 * real(likelihood_.observations());
    // The difference between two fidelities is usually smoother than either.
    if (form.kernel == Kernel::gaussian && samples_.coarse.size() > 0) charge -= 2;
    tuning.cost += charge;
    return tuning;
  }

  Tuning record(const Tuning& tuning) {
    const auto same = std::find_if(found_.begin(), found_.end(), [&](const Tuning& other) {
      return other.form.name() == tuning.form.name();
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
    record(tuned(Tuning::of(form, likeliest), {}));
  }

  /// Adds oblique directions one by one while they pay. So many parameters always fit something,
  /// and then spoil `std`, so they are kept only if they lower the cost by a clear margin.
  void try_directions(const Tuning& isotropic) {
    const Index d = samples_.dimension(), sites = likelihood_.observations();
    const double values = real(sites * samples_.outputs());
    const Tuning aligned = best();
    // Lengths per axis come along only if they matter, since they double the parameters.
    const Tuning& base = aligned.cost < isotropic.cost - 0.2 * values ? aligned : isotropic;
    Tuning last = aligned;
    for (Index next = 1; next <= std::min(most_directions, d - 1) && sites >= 10 + 2 * d * next;
         ++next) {
      const Tuning wider = tuned(with_direction(next == 1 ? base : last, last), {});
      if (!(wider.cost < last.cost - 0.05 * values)) break;
      last = wider;
    }
    if (last.cost < aligned.cost - 0.1 * values - real(last.form.free_geometry(d))) record(last);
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
        steepest.vectors.col(0) * std::sqrt(real(d)) * (known == 0 ? 1 : 0.3);
    if (known == 0) {
      parameters[log_oblique_length] = parameters[log_length];
      parameters[log_length] += std::log(2.0);
    }
    tuning.form.separable = false;
    ++tuning.form.directions;
    return {tuning.form, parameters};
  }

  /// Tunes the form that differs from `from` in one field.
  template <class Field>
  Tuning vary(Tuning from, Field Form::* field, Field value,
              const std::vector<double>& shifts = {}) {
    from.form.*field = value;
    return record(tuned(std::move(from), shifts));
  }

  const Samples& samples_;
  const KrigingSpec& spec_;
  const Context& context_;
  Reml likelihood_;
  std::vector<Tuning> found_;
};

}  // namespace

std::vector<Tuning> search_forms(const Samples& samples, const KrigingSpec& spec,
                                 const Context& context) {
  return Search(samples, spec, context).run();
}

}  // namespace locum::detail
