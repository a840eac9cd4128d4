#include "kriging/fitter.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "base/text.hpp"
#include "geometry/neighbours.hpp"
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

KrigingSpec scaled_spec(const Samples& samples, const KrigingOptions& options, bool finds_blends) {
  const Frame& frame = *samples.frame;
  KrigingSpec spec{
      options.kernel, options.separable, {}, usable_degree(samples, options.degree), {}, {}};
  spec.finds_blends = finds_blends;
  if (samples.known_noise.size() > 0) spec.noise = samples.known_noise[0];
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
  return fit_kriging_with(samples, options, false, context);
}

Fitted fit_kriging_with(const Samples& samples, const KrigingOptions& options, bool finds_blends,
                        const Context& context) {
  const KrigingSpec spec = scaled_spec(samples, options, finds_blends);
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

}  // namespace locum
