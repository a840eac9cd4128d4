// A link g is taken to second order, which is exact for the square and stays positive where its
// slope is 0: the covariance C of a process becomes g'(a) g'(b) C + ½ g''(a) g''(b) C².
#include "model/uncertainty.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "model/distance_variance.hpp"
#include "model/joint.hpp"

namespace locum::detail {
namespace {

/// At each point, g' and g'' √(variance / 2), which give that formula per unit of variance.
struct LinkFactors {
  Vector slope, curvature;

  LinkFactors(const Component& c, const RowMatrix& inputs, const Context& context)
      : slope(Vector::Ones(inputs.rows())), curvature(Vector::Zero(inputs.rows())) {
    const Link* link = c.link();
    if (link == nullptr) return;
    const RowMatrix means = c.expansion()->values(inputs, context);
    for (Index i = 0; i < inputs.rows(); ++i) {
      const Link::Terms terms = link->at(means(i, 0));
      slope[i] = terms.slope;
      curvature[i] = terms.curvature * std::sqrt(c.posterior->scale().variances[0] / 2);
    }
  }
};

/// An independent source of error: a component, with any that feed it.
struct Source {
  const Component& component;
  const Joint* joint;
};

std::vector<Source> sources(const Combination& surface) {
  std::vector<Source> found;
  for (Index i = 0; i < count(surface.components()); ++i) {
    const Component& c = surface.components()[i];
    if (c.posterior && c.role != Role::feeds_next) found.push_back({c, surface.joint(i)});
  }
  return found;
}

/// What turns a joint covariance into one per unit of `loadings`.
double per_unit(const Component& c) { return 1 / c.posterior->scale().variances.mean(); }

Eigen::ArrayXd unit_noise(const Component& c, const RowMatrix& points, bool noise,
                          const Context& context) {
  if (!noise) return Eigen::ArrayXd::Zero(points.rows());
  return c.posterior->prior().nugget * c.posterior->scale().noise_share *
         c.noise_at(points, context);
}

/// Model outputs × part outputs: what each of a process's unit errors adds to the model's.
Matrix loadings(const Component& c) {
  return c.full_mix() *
         (c.variance_factor * c.posterior->scale().variances).cwiseSqrt().asDiagonal();
}

/// Per unit of `loadings`, as is the next.
Vector unit_variance(const Source& source, const RowMatrix& points, bool noise,
                     const Context& context) {
  const Component& c = source.component;
  if (source.joint != nullptr) {
    return per_unit(c) * source.joint->variances(Observations::at(points), context).array() +
           unit_noise(c, points, noise, context);
  }
  const RowMatrix inputs = c.inputs(points);
  const Eigen::ArrayXd unit = c.posterior->process(context).variance(inputs, context).array() +
                              unit_noise(c, points, noise, context);
  if (c.link() == nullptr) return unit;
  const LinkFactors g(c, inputs, context);
  return unit * (g.slope.array().square() + g.curvature.array().square() * unit);
}

Matrix unit_covariance(const Source& source, const RowMatrix& points, bool noise,
                       const Context& context) {
  const Component& c = source.component;
  if (source.joint != nullptr) {
    Matrix unit = per_unit(c) * source.joint->covariance(Observations::at(points), context);
    unit.diagonal().array() += unit_noise(c, points, noise, context);
    return unit;
  }
  const Process& process = c.posterior->process(context);
  const Process::Query query = process.query(Observations::at(c.inputs(points)), context);
  Matrix unit = process.covariance(query, query, context);
  unit.diagonal() = process.variance(query).array() + unit_noise(c, points, noise, context);
  if (c.link() == nullptr) return unit;
  const LinkFactors g(c, query.at.x, context);
  for (Index j = 0; j < unit.cols(); ++j) {
    unit.col(j).array() *=
        g.slope[j] * g.slope.array() + g.curvature[j] * g.curvature.array() * unit.col(j).array();
  }
  return unit;
}

/// R with R Rᵀ = covariance. Near the runs it is singular to rounding, and Cholesky may fail.
Matrix square_root(const Matrix& covariance) {
  Matrix root = covariance;
  if (cholesky(root)) return root.triangularView<Eigen::Lower>();
  const Spectrum spectrum = symmetric_eigen(covariance);
  return spectrum.vectors * spectrum.values.cwiseMax(0).cwiseSqrt().asDiagonal();
}

/// Points × model inputs, per unit of `loadings`: the formula above, differentiated at both ends.
Matrix unit_gradient_variance(const Source& source, const RowMatrix& points,
                              const Context& context) {
  const Component& c = source.component;
  const Basis& basis = c.posterior->prior().basis;
  require(facts(basis.kernel).smoothness > 0, "the ", facts(basis.kernel).name,
          " kernel has no derivative, so there is no gradient_std; use a smoother kernel, such as "
          "matern52");
  const Index rank = basis.dimension(), d = points.cols();
  if (source.joint != nullptr) {
    const Vector all = source.joint->variances(Observations::at(points, sequence(0, d)), context);
    return per_unit(c) * Eigen::Map<const RowMatrix>(all.data(), points.rows(), 1 + d).rightCols(d);
  }
  const Process& process = c.posterior->process(context);
  const RowMatrix inputs = c.inputs(points);
  const std::vector<Matrix> blocks = process.site_covariances(
      process.query(Observations::at(inputs, sequence(0, rank)), context), context);
  Matrix along = c.projection.size() > 0 ? Matrix(c.projection) : Matrix::Identity(d, d);
  const Link* link = c.link();
  const RowMatrix means = link != nullptr ? c.expansion()->jets(inputs, 1, context) : RowMatrix();
  const double scale = c.posterior->scale().variances[0];

  Matrix out(points.rows(), d);
  for (Index i = 0; i < points.rows(); ++i) {
    const Matrix& block = blocks[i];
    if (c.map.size() > 0) along = c.map.jacobian(points.row(i).data(), d);
    const Eigen::ArrayXd own =
        along.cwiseProduct(product(block.bottomRightCorner(rank, rank), along)).colwise().sum();
    out.row(i) = own;
    if (link == nullptr) continue;
    const Link::Terms g = link->at(means(i, 0));
    const double value = block(0, 0);
    const Eigen::ArrayXd shared = product(along, Op::transposed, block.col(0).tail(rank));
    const Eigen::ArrayXd rise = product(along, Op::transposed, means.row(i).tail(rank).transpose());
    out.row(i) = square(g.slope) * own + 2 * g.slope * g.curvature * rise * shared +
                 square(g.curvature) * value * rise.square() +
                 scale * (square(g.curvature) * (value * own + shared.square()) +
                          2 * g.curvature * g.third * value * rise * shared +
                          square(g.third * value) * rise.square() / 2);
  }
  return out.cwiseMax(0);
}

}  // namespace

Matrix variance_of(const Combination& surface, const RowMatrix& points, bool noise,
                   const Context& context) {
  Matrix total = Matrix::Zero(points.rows(), surface.outputs());
  for (const Source& source : sources(surface)) {
    add_product(total, 1, unit_variance(source, points, noise, context), Op::plain,
                loadings(source.component).rowwise().squaredNorm(), Op::transposed);
  }
  for (Index i = 0; i < count(surface.components()); ++i) {
    if (!surface.starts_levels(i)) continue;
    const Component& c = surface.components()[i];
    add_product(total, 1, c.by_distance->at(points, noise, context), Op::plain,
                c.full_mix().cwiseAbs2(), Op::transposed);
  }
  return total;
}

std::vector<Matrix> covariance_of(const Combination& surface, const RowMatrix& points, bool noise,
                                  const Context& context) {
  std::vector<Matrix> total(surface.outputs(), Matrix::Zero(points.rows(), points.rows()));
  for (const Source& source : sources(surface)) {
    const Matrix unit = unit_covariance(source, points, noise, context);
    const Vector shares = loadings(source.component).rowwise().squaredNorm();
    for (Index o = 0; o < shares.size(); ++o) {
      if (shares[o] != 0) total[o] += shares[o] * unit;
    }
  }
  return total;
}

RowMatrix draw_errors(const Combination& surface, const RowMatrix& points, bool noise, Index draws,
                      Random& random, const Context& context) {
  const Index m = points.rows(), k = surface.outputs();
  RowMatrix total = RowMatrix::Zero(draws, m * k);
  for (const Source& source : sources(surface)) {
    const Matrix root = square_root(unit_covariance(source, points, noise, context));
    const Matrix mix = loadings(source.component);
    const Index own = mix.cols(), block = std::max<Index>(1, 1024 / own);
    for (Index first = 0; first < draws; first += block) {
      const Index size = std::min(block, draws - first);
      Matrix normal(m, size * own);
      for (Index i = 0; i < normal.size(); ++i) normal(i) = random.normal();
      const Matrix errors = product(root, normal);
      for (Index s = 0; s < size; ++s) {
        add_product(Eigen::Map<Matrix>(total.row(first + s).data(), k, m), 1, mix, Op::plain,
                    errors.middleCols(s * own, own), Op::transposed);
      }
      context.poll();
    }
  }
  return total;
}

RowMatrix gradient_variance_of(const Combination& surface, const RowMatrix& points,
                               const Context& context) {
  const Index d = points.cols();
  RowMatrix total = RowMatrix::Zero(points.rows(), surface.outputs() * d);
  for (const Source& source : sources(surface)) {
    const RowMatrix unit = unit_gradient_variance(source, points, context);
    const Vector shares = loadings(source.component).rowwise().squaredNorm();
    for (Index o = 0; o < shares.size(); ++o) total.middleCols(o * d, d) += shares[o] * unit;
  }
  return total;
}

}  // namespace locum::detail
