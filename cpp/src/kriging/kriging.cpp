#include "locum/kriging.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "base/text.hpp"
#include "fitting/make_model.hpp"
#include "fitting/outputs.hpp"
#include "geometry/neighbours.hpp"
#include "kriging/active_subspace.hpp"
#include "kriging/fitter.hpp"
#include "kriging/honesty.hpp"
#include "kriging/solvers.hpp"

namespace locum {
namespace detail {
namespace {

void require_noise(const std::vector<double>& levels, Index expected, const char* name,
                   const char* per) {
  require(count(levels) <= 1 || count(levels) == expected, name, " must be one number or one per ",
          per, " (", expected, "), not ", levels.size());
  for (const double level : levels) {
    require(level >= 0 && std::isfinite(level), name, " must be finite and not negative, not ",
            level);
  }
}

/// The highest degree, up to the one asked for, that leaves the process something to fit.
int usable_degree(const Samples& samples, int degree) {
  const Index size = samples.observations();
  for (; degree > 0 && Monomials::size(samples.dimension(), degree) >= real(size); --degree) {
    const Monomials monomials(samples.dimension(), degree);
    if (TrendSpace(trend_design(samples.observed(), monomials)).rank() < size) break;
  }
  return degree;
}

KrigingSpec scaled_spec(const Samples& samples, const KrigingOptions& options) {
  const Frame& frame = *samples.frame;
  KrigingSpec spec{
      options.kernel, options.separable, {}, usable_degree(samples, options.degree), {}, {}};
  if (!options.length.empty()) spec.lengths = frame.scale_lengths(options.length);
  // A complex output's noise is shared by its two parts.
  const double unit = samples.scale[0] * (samples.complex ? std::sqrt(2.0) : 1);
  if (!options.noise.empty()) spec.noise = square(options.noise[0] / unit);
  if (!options.gradient_noise.empty()) {
    const Eigen::ArrayXd per_width = frame.scale_lengths(options.gradient_noise);
    spec.gradient_noise = (per_width * frame.width().array().square() / unit).square();
  }
  return spec;
}

/// Whether near sites are missed alike, which noise would not do.
bool misses_are_smooth(const RowMatrix& x, const Matrix& miss) {
  const KdTree tree(x);
  double alike = 0;
  for (Index i = 0; i < x.rows(); ++i) {
    alike += miss.row(i).dot(miss.row(tree.nearest(x.row(i).data(), 2)[1].row));
  }
  return alike > 0.5 * miss.squaredNorm();
}

/// A length that is too long shows as a miss of the data, which estimated noise would hide.
void check_fit(const Samples& samples, const KrigingSpec& spec, const KrigingOptions& options,
               Fitted& fitted, const Context& context) {
  const Samples some = samples.rows(some_of(samples.size(), 2000));
  Matrix miss = fitted.surface(some.dimension()).values(some.x, context) - some.y;
  if (some.coarse.size() > 0) miss += fitted.rho * some.coarse;
  if (!miss.allFinite())
    throw NumericalError("the kriging weights overflow; is the length far too long?");
  const double worst = miss.cwiseAbs().maxCoeff();
  const bool given_length = !options.length.empty();
  if (spec.noise == 0.0
          ? worst >
                (given_length && choose_solver(samples) == Solver::dense ? harmless_misfit : 1e-3)
          : given_length && !spec.noise && worst > 1e-2 && misses_are_smooth(some.x, miss)) {
    // The gradients are missed too, but are not to blame.
    if (given_length) fitted.warnings.clear();
    fitted.warnings.push_back(text(
        "the model misses its own data by ", worst, " standard deviations",
        given_length ? text(": length ", options.length[0],
                            " is probably too long for these points. Shorten it, or leave it out")
                     : ", although noise is 0: it had to be regularised"));
  }
}

/// The place among the caller's outputs of the one that these samples hold.
Index output_number(const Samples& samples, const Labels& labels, Index outputs) {
  const std::vector<std::string> names = with_default_names(labels, 0, outputs).outputs;
  return std::find(names.begin(), names.end(), samples.names[0]) - names.begin();
}

Model make_kriging(const Array& x, const Array& y, const Array& gradients,
                   const KrigingOptions& options) {
  require_options(options, x, options.labels.complex ? y.cols() / 2 : y.cols(),
                  gradients.size() > 0);
  const auto positive = [](const std::vector<double>& levels) {
    return std::any_of(levels.begin(), levels.end(), [](double level) { return level > 0; });
  };
  const Method method{"kriging", options.degree >= 0, positive(options.noise), true};
  const auto fit_one = [&](const Samples& samples, const Context& stage) {
    KrigingOptions own = options;

    if (options.noise.size() > 1)
      own.noise = {positive(options.noise)
                       ? options.noise[output_number(samples, options.labels, y.cols())]
                       : 0};
    const auto fit = [&](const Samples& seen, const Context& inner) {
      return fit_kriging(seen, own, inner);
    };
    // Settings by axis, and a product over axes, refer to the caller's inputs.
    const bool axes_matter = !options.length.empty() || positive(options.gradient_noise) ||
                             options.separable.value_or(false);
    if (options.gradient_noise.size() > 1 && !axes_matter) own.gradient_noise = {0};
    const auto learn = [&](const Samples& some, const Context& inner) {
      return axes_matter ? fit(some, inner) : fit_in_active_subspace(some, fit, inner);
    };
    return options.length.empty() ? relearnt(samples, learn, stage) : learn(samples, stage);
  };
  const auto fit_all = [&](const Samples& samples, const Context& stage) {
    // A noise level belongs to an output, not to a principal component.
    if (positive(options.noise) || positive(options.gradient_noise)) {
      return fit_groups(samples, samples.each_output(), fit_one, stage);
    }
    return fit_outputs(samples, fit_one, stage);
  };
  return make_model(x, y, gradients, options, method, fit_all);
}

}  // namespace

void require_options(const KrigingOptions& options, const Array& x, Index outputs,
                     bool has_gradients) {
  require_lengths(options.length, x.cols());
  require_degree(options.degree, -1, x.cols(), x.rows() * (has_gradients ? 1 + x.cols() : 1));
  require(Monomials::size(x.cols(), options.degree) <= 5000, "degree ", options.degree,
          " gives more than 5000 terms in ", x.cols(), " inputs; lower it");
  require_noise(options.noise, outputs, "noise", "output");
  require_noise(options.gradient_noise, x.cols(), "gradient_noise", "input");
  const Kernel kernel = options.kernel.value_or(Kernel::matern52);
  require(kernel == Kernel::gaussian || kernel == Kernel::matern52 || kernel == Kernel::matern32 ||
              kernel == Kernel::exponential,
          "kernel must be gaussian, matern52, matern32 or exponential for kriging, not ",
          facts(kernel).name);
  require(kernel != Kernel::exponential || !has_gradients,
          "the exponential kernel has no derivative, so it cannot take gradients; use matern32");
}

Fitted fit_kriging(const Samples& samples, const KrigingOptions& options, const Context& context) {
  const KrigingSpec spec = scaled_spec(samples, options);
  const Tuning likeliest = search_forms(samples, spec, context.stage(0, 0.4)).front();
  const Tuning tuning = polish(samples, spec, likeliest, context.stage(0.4, 0.7));
  Fitted fitted = solve_kriging(samples, spec, tuning, context.stage(0.7, 1));
  if (spec.degree < options.degree) {
    fitted.note(text("there are too few points for the rank of a trend of degree ", options.degree,
                     ", so degree ", spec.degree, " is used"));
  }
  check_fit(samples, spec, options, fitted, context);
  return fitted;
}

}  // namespace detail

Kriging::Kriging(const Array& x, const Array& y, const Array& gradients,
                 const KrigingOptions& options)
    : Model(detail::make_kriging(x, y, gradients, options)) {}

}  // namespace locum
