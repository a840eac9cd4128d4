#include "search/surface.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/curvature.hpp"

namespace locum::detail {
namespace {

/// With more inputs than this, the gradients that a process can afford do not fix a length for
/// each.
constexpr Index most_tuned_inputs = 20;

/// Differences from the centre's values, and gradients, each column over its largest entry.
Observations observations_in(const Chart& chart, const Neighbourhood& runs, const Indices& columns,
                             Vector& units) {
  const Index n = count(runs.near), d = runs.centre.x.size();
  RowMatrix points(n, d), data(n + runs.with_slopes * d, count(columns));
  Layout layout;
  for (Index j = 0; j < n; ++j) {
    const Trial& trial = runs.history[runs.near[j]];
    const Vector stretch = chart.stretch(trial.x);
    points.row(j) = trial.x;
    data.row(layout.size()) = (trial.y - runs.centre.y)(columns);
    Indices axes;
    for (Index k = 0; k < trial.slopes.rows() && j < runs.with_slopes; ++k) {
      const Eigen::RowVectorXd slope = trial.slopes(k, columns) / stretch[k];
      if (!slope.allFinite()) continue;
      axes.push_back(k);
      data.row(layout.size() + count(axes)) = slope;
    }
    layout.add_site(axes);
  }
  data.conservativeResize(layout.size(), Eigen::NoChange);
  units = data.cwiseAbs().colwise().maxCoeff().cwiseMax(1e-300);
  return {chart.at(points), Vector::Ones(n), layout, data * units.cwiseInverse().asDiagonal()};
}

bool is_flat(const Observations& sites) {
  const Svd plane = truncated_svd(trend_design(sites, Monomials(sites.x.cols(), 1)), 1e-9);
  const Matrix rest = sites.data - product(plane.u, product(plane.u, Op::transposed, sites.data));
  return sites.size() > plane.u.cols() && rest.norm() <= 1e-9 * sites.data.norm();
}

/// Of the remembered runs; the identity if the process itself has all their gradients.
Matrix curvature_in(const Chart& chart, const Neighbourhood& runs, Index column, Index inputs) {
  RowMatrix sites(count(runs.remembered), inputs), gradients(sites.rows(), inputs);
  Index n = 0;
  for (const Index i : runs.remembered) {
    const Trial& trial = runs.history[i];
    if (trial.slopes.size() == 0 || !trial.slopes.col(column).allFinite()) continue;
    sites.row(n) = chart.at(trial.x.transpose());
    gradients.row(n++) = trial.slopes.col(column).cwiseQuotient(chart.stretch(trial.x));
  }
  if (n <= runs.with_slopes) n = 0;
  return learnt_curvature(sites.topRows(n), gradients.topRows(n));
}

/// The metric in which a semidefinite Hessian is nearly round and the sites reach 1; or else empty.
Matrix shape_of(Matrix hessian, double flattest, const RowMatrix& sites) {
  hessian.diagonal().array() += flattest * hessian.trace() / real(hessian.rows());
  if (!hessian.allFinite() || !cholesky(hessian)) return {};
  const Matrix shape = hessian.triangularView<Eigen::Lower>().transpose();
  return shape / product(sites, Op::plain, shape, Op::transposed).rowwise().norm().maxCoeff();
}

}  // namespace

Surface::Form Surface::form_in(const Chart& chart, const Neighbourhood& runs,
                               const Indices& columns, const Context& context) {
  Vector units;
  Observations sites = observations_in(chart, runs, columns, units);
  const Index inputs = sites.x.cols(), n = sites.x.rows();
  const bool flat = is_flat(sites);
  // Values must fix a linear trend with some to spare. One gradient can be nothing else.
  const bool linear = sites.layout.has_derivatives() ? n == 1 : 2 * n >= 3 * (inputs + 1);
  QuickOptions options;
  options.degree = flat || linear ? 1 : 0;
  Matrix curvature;
  if (!flat && count(columns) == 1 && sites.size() > inputs + 3) {
    curvature = curvature_in(chart, runs, columns[0], inputs);
    Matrix table(n, 1 + inputs);
    table.rightCols(inputs) = product(sites.x, curvature);
    table.col(0) = table.rightCols(inputs).cwiseProduct(sites.x).rowwise().sum() / 2;
    sites.coarse = sites.layout.collect(table);
    if (inputs > most_tuned_inputs && !curvature.isIdentity()) {
      options.shape = shape_of(curvature, 0.01, sites.x);
    }
  }
  double jacobian = 0;
  for (Index j = 0; j < n; ++j) {
    const Vector stretch = chart.stretch(runs.history[runs.near[j]].x);
    for (const Index k : sites.layout.axes(j)) jacobian += std::log(stretch[k]);
  }
  QuickTuner tuner(std::move(sites), options);
  QuickProcess fit = flat ? tuner.first_guess(context) : tuner.scan(context);
  const double cost = fit.cost + real(fit.process.freedom()) * units.array().log().sum() +
                      real(count(columns)) * jacobian;
  return {chart, units, curvature, std::move(tuner), std::move(fit), flat, cost};
}

Surface::Surface(const Neighbourhood& runs, Indices columns, bool matters, const Context& context)
    : columns_(std::move(columns)),
      form_(form_in({runs.history.region(), runs.centre.x, runs.reach}, runs, columns_, context)) {
  const Chart logarithmic(runs.history.region(), runs.centre.x, runs.reach, true);
  if (!form_.flat && logarithmic.bends()) {
    Form other = form_in(logarithmic, runs, columns_, context);
    if (other.flat || other.cost < form_.cost) form_ = std::move(other);
  }
  if (matters && !form_.flat && form_.tuner.options().shape.size() == 0) {
    form_.fit = form_.tuner.refine(std::move(form_.fit), context);
    try_turned_metric(context);
  }
  mean_ = form_.fit.process.predictor(form_.fit.mean);
  offsets_ = Vector::Zero(count(columns_));
  offsets_ = runs.centre.y(columns_) - at(runs.centre.x).values;
}

/// Gradients change most across a valley. The eigenvalues of their second moments are about the
/// squares of the Hessian's, and a little of that excess keeps the valley's floor smooth.
void Surface::try_turned_metric(const Context& context) {
  const Observations& sites = form_.tuner.observations();
  const Index inputs = sites.x.cols(), n = sites.x.rows();
  if (n < 4 || inputs < 2 || count(columns_) > 1) return;
  Matrix changes;
  if (sites.layout.has_derivatives()) {
    const Matrix gradients = sites.layout.spread(sites.data.col(0), inputs).rightCols(inputs);
    changes = Matrix::Zero(n, inputs);
    for (Index j = 1; j < n; ++j) {
      if (sites.layout.width(j) == 1) continue;
      changes.row(j) = (gradients.row(j) - gradients.row(0)) / (sites.x.row(j).norm() + 1e-300);
    }
  } else {
    const Process::Mean& mean = form_.fit.mean;
    changes = form_.fit.process.predictor(mean)->jets(sites.x, 1, context).rightCols(inputs);
    if (form_.curvature.size() > 0) changes += mean.rho * product(sites.x, form_.curvature);
  }
  const Spectrum moments = symmetric_eigen(product(changes, Op::transposed, changes));
  const Vector sizes = moments.values.cwiseMax(0.0).array().pow(0.75);
  QuickOptions options = form_.tuner.options();
  options.shape = shape_of(
      product(moments.vectors * sizes.asDiagonal(), Op::plain, moments.vectors, Op::transposed),
      0.003, sites.x);
  if (options.shape.size() == 0) return;
  // The directions were fitted to these same data, and pay for that.
  QuickProcess turned = QuickTuner(sites, options).scan(context);
  if (turned.cost + real(inputs) < form_.fit.cost) form_.fit = std::move(turned);
}

Linearised Surface::at(const Vector& point) const {
  const RowMatrix place = form_.chart.at(point.transpose());
  RowMatrix jet = RowMatrix::Zero(1 + place.cols(), count(columns_));
  Vector scratch(mean_->scratch_size(1, 1));
  mean_->add_jets(place.data(), 1, 1, jet.data(), scratch.data());
  if (form_.curvature.size() > 0) {
    const Vector slope = form_.fit.mean.rho * form_.curvature.lazyProduct(place.row(0).transpose());
    jet(0, 0) += place.row(0).dot(slope) / 2;
    jet.col(0).tail(slope.size()) += slope;
  }
  jet *= form_.units.asDiagonal();
  return {offsets_ + jet.row(0).transpose(),
          form_.chart.stretch(point).asDiagonal() * jet.middleRows(1, point.size())};
}

Matrix Surface::deviations(const RowMatrix& points, const RowMatrix& pending,
                           const Context& context) const {
  const Process& process = form_.fit.process;
  const RowMatrix places = form_.chart.at(points);
  const Vector variances =
      pending.rows() == 0 ? process.variance(places, context)
                          : process.conditioned_on(exactly_at(form_.chart.at(pending)), context)
                                .variance(places, context);
  return product(variances.cwiseSqrt(), Op::plain, form_.units.cwiseProduct(form_.fit.deviations()),
                 Op::transposed);
}

Linearised Surface::draw_errors(const Vector& point, Random& random, const Context& context) const {
  const Index d = point.size();
  const Process& process = form_.fit.process;
  const Observations site = Observations::at(form_.chart.at(point.transpose()), sequence(0, d));
  Spectrum spectrum =
      symmetric_eigen(process.site_covariances(process.query(site, context), context)[0]);
  for (double& value : spectrum.values) value = std::sqrt(std::max(value, 0.0)) * random.normal();
  const Vector error = product(spectrum.vectors, spectrum.values);
  const Vector sizes = form_.units.cwiseProduct(form_.fit.deviations());
  return {error[0] * sizes, product(form_.chart.stretch(point).cwiseProduct(error.tail(d)),
                                    Op::plain, sizes, Op::transposed)};
}

}  // namespace locum::detail
