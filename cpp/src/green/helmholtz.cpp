// The public operator: checks of its input and its accuracy, around the H² matrix.
#include <algorithm>

#include "base/random.hpp"
#include "base/text.hpp"
#include "green/h2_matrix.hpp"
#include "green/scene.hpp"
#include "locum/green.hpp"

namespace locum::green {

using namespace detail;
using namespace detail::green;

namespace {

constexpr double least_tolerance = 1e-6;
/// Errors are tracked as differences of squares, which rounding swamps below this.
constexpr double least_accuracy = 1e-7;
constexpr Index rows_checked_when_built = 200;
constexpr Index rows_checked_in_products = 32;

void require_tolerance(double tolerance) {
  require(tolerance > 0 && tolerance < 1, "tolerance must be between 0 and 1, not ", tolerance);
  require(tolerance >= least_tolerance, "tolerance ", tolerance,
          " is beyond reach: it must be at least ", least_tolerance);
}

/// Random phases, a constant, and a wave. Errors that average out in the first add up in the
/// others.
std::array<SiteValues, 3> trial_vectors(const Scene& scene) {
  const Index n = scene.sources.rows();
  Random random;
  Eigen::ArrayXd noise(n);
  for (double& phase : noise) phase = 2 * pi * random.uniform();
  const double wavenumber = std::max(scene.wavenumber, pi);
  const auto with_phases = [n](const Eigen::ArrayXd& phases) {
    return SiteValues((SiteValues(n, 2) << phases.cos(), phases.sin()).finished());
  };
  return {with_phases(noise), with_phases(Eigen::ArrayXd::Zero(n)),
          with_phases(wavenumber * scene.sources * Eigen::Vector3d(0.36, 0.48, 0.8))};
}

/// The largest relative error of the trial vectors' products, on sampled rows.
double sampled_error(const H2Matrix& matrix, const Scene& scene, const Context& context) {
  const Indices rows = some_of(scene.observers().rows(), rows_checked_when_built);
  double worst = 0, typical = 0;
  Index done = 0;
  for (const SiteValues& x : trial_vectors(scene)) {
    const SiteValues exact =
        direct_sum(scene.observers()(rows, every), scene.sources, scene.wavenumber, x, context);
    const SiteValues found = matrix.apply(x, false, context.step(done, 3))(rows, every);
    if (!found.allFinite())
      throw NumericalError("the product overflows; some points all but coincide");
    if (done++ == 0) typical = exact.norm();
    // Symmetry can cancel a product altogether, and leave nothing to be relative to.
    const double scale = std::max(exact.norm(), typical / 10);
    if (scale > 0) worst = std::max(worst, (found - exact).norm() / scale);
  }
  return worst;
}

}  // namespace

struct HelmholtzOperator::State {
  Scene scene;
  H2Matrix matrix;
  double tolerance;
  double error;
  /// Those that each product checks, for the matrix and for its transpose.
  Indices checked_rows = some_of(scene.observers().rows(), rows_checked_in_products);
  Indices checked_cols = some_of(scene.sources.rows(), rows_checked_in_products);

  static std::shared_ptr<const State> build(const Array& points, const Array& targets,
                                            double wavenumber, const HelmholtzOptions& options) {
    require_points(points, "points");
    require_wavenumber(wavenumber);
    require_tolerance(options.tolerance);
    Scene scene(points, targets, wavenumber);
    const Context context(options);
    // The margins are for the rows and vectors that the check does not see.
    double accuracy = std::min(options.tolerance, 0.05) / 10;
    for (;; accuracy = std::max(accuracy / 5, least_accuracy)) {
      H2Matrix matrix(scene.sources, scene.targets, scene.wavenumber, accuracy,
                      context.stage(0, 0.7));
      const double error = sampled_error(matrix, scene, context.stage(0.7, 1));
      if (error <= options.tolerance / 3) {
        return std::make_shared<State>(
            State{std::move(scene), std::move(matrix), options.tolerance, error});
      }
      require(accuracy > least_accuracy, "tolerance ", options.tolerance,
              " is beyond reach on these points: sampled rows keep an error of ", error,
              ", and a third of the tolerance is needed");
    }
  }

  /// No fixed approximation keeps a relative error when the terms all but cancel, as those of a
  /// multipole do from afar. Sampled rows find such a vector, and it is summed directly.
  SiteValues checked_product(const SiteValues& x, bool transposed, const Context& context) const {
    const RowMatrix& from = transposed ? scene.observers() : scene.sources;
    const RowMatrix& to = transposed ? scene.sources : scene.observers();
    const Indices& rows = transposed ? checked_cols : checked_rows;
    SiteValues y = matrix.apply(x, transposed, context);
    const SiteValues misses =
        y(rows, every) - direct_sum(to(rows, every), from, scene.wavenumber, x, context);
    const double estimate = misses.blueNorm() * std::sqrt(real(y.rows()) / real(count(rows)));
    if (estimate > tolerance / 2 * y.blueNorm())
      y = direct_sum(to, from, scene.wavenumber, x, context);
    return y / (4 * pi * scene.unit);
  }

  /// The adjoint's product is the conjugate of the transpose's with the conjugate.
  ComplexVector apply(const ComplexVector& x, bool adjoint, const Control& control) const {
    const Index expected = (adjoint ? scene.observers() : scene.sources).rows();
    require(count(x) == expected, "x must have ", expected, " entries, not ", x.size());
    const double sign = adjoint ? -1 : 1;
    Array parts(expected, 2);
    for (Index i = 0; i < expected; ++i) {
      parts(i, 0) = x[i].real();
      parts(i, 1) = sign * x[i].imag();
    }
    require_finite(parts, "x");
    const SiteValues y = checked_product(parts.matrix(), adjoint, Context(control));
    if (!y.allFinite()) throw NumericalError("the product overflows; scale x down");
    ComplexVector result(y.rows());
    for (Index i = 0; i < y.rows(); ++i) result[i] = {y(i, 0), sign * y(i, 1)};
    return result;
  }
};

HelmholtzOperator::HelmholtzOperator(const Array& points, double wavenumber,
                                     const HelmholtzOptions& options)
    : state_(State::build(points, {}, wavenumber, options)) {}

HelmholtzOperator::HelmholtzOperator(const Array& points, const Array& targets, double wavenumber,
                                     const HelmholtzOptions& options) {
  require_points(targets, "targets");
  state_ = State::build(points, targets, wavenumber, options);
}

Index HelmholtzOperator::rows() const { return state_->scene.observers().rows(); }
Index HelmholtzOperator::cols() const { return state_->scene.sources.rows(); }
double HelmholtzOperator::error() const { return state_->error; }
Index HelmholtzOperator::memory() const {
  const Index coordinates = state_->scene.sources.size() + state_->scene.targets.size();
  return state_->matrix.bytes() + coordinates * Index{sizeof(double)};
}

ComplexVector HelmholtzOperator::apply(const ComplexVector& x, const Control& control) const {
  return state_->apply(x, false, control);
}

ComplexVector HelmholtzOperator::apply_adjoint(const ComplexVector& x,
                                               const Control& control) const {
  return state_->apply(x, true, control);
}

}  // namespace locum::green
