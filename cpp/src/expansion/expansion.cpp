#include "expansion/expansion.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace locum::detail {
namespace {

/// Centres whose kernel values, for a block of points, fit the first-level cache.
constexpr Index tile = 128;

RowMatrix padded_stack(const std::vector<RowMatrix>& derivative_weights, Index n, Index dimension) {
  RowMatrix all = RowMatrix::Zero(count(derivative_weights) * padded(n), dimension);
  for (Index o = 0; o < count(derivative_weights); ++o)
    all.middleRows(o * padded(n), n) = derivative_weights[o];
  return all;
}

}  // namespace

Expansion::Expansion(Basis basis, const RowMatrix& centres, const Matrix& weights,
                     const std::vector<RowMatrix>& derivative_weights, Trend trend)
    : basis_(std::move(basis)),
      centres_(centres),
      weights_(Matrix::Zero(centres_.padded_count(), weights.cols())),
      derivative_weights_(padded_stack(derivative_weights, centres.rows(), centres.cols())),
      trend_(std::move(trend)) {
  weights_.topRows(weights.rows()) = weights;
  // The shortcut errs by rounding × |c|² in r². That is harmless to a kernel that is smooth in r²,
  // while centres are within a few lengths of the origin. It pays only in many dimensions.
  const Vector norms = centres.rowwise().squaredNorm();
  if (centres.cols() >= 8 && (norms.array() <= 64).all()) {
    squared_norms_ = Vector::Zero(centres_.padded_count());
    squared_norms_.head(norms.size()) = norms;
  }
}

RowMatrix Expansion::derivative_weights(Index output) const {
  return RowMatrix::NullaryExpr(centres_.count(), basis_.dimension(),
                                [&](Index j, Index k) { return derivative_weight(output, j, k); });
}

std::shared_ptr<const Expansion> Expansion::plus(const Expansion& other) const {
  const Index d = basis_.dimension(), k = other.outputs();
  const RowMatrix both = stacked(centres(), other.centres());
  std::map<std::vector<double>, Index> places;
  Indices distinct, place_of;
  for (Index j = 0; j < both.rows(); ++j) {
    const auto [entry, fresh] = places.try_emplace({&both(j, 0), &both(j, 0) + d}, count(distinct));
    if (fresh) distinct.push_back(j);
    place_of.push_back(entry->second);
  }
  Matrix weights = Matrix::Zero(count(distinct), k);
  std::vector<RowMatrix> derivatives(has_derivatives() || other.has_derivatives() ? k : 0,
                                     RowMatrix::Zero(count(distinct), d));
  const Index* place = place_of.data();
  for (const Expansion* term : {this, &other}) {
    for (Index j = 0; j < term->centres_.count(); ++j, ++place) {
      for (Index o = 0; o < term->outputs(); ++o) {
        weights(*place, o) += term->weights_(j, o);
        for (Index axis = 0; term->has_derivatives() && axis < d; ++axis) {
          derivatives[o](*place, axis) += term->derivative_weight(o, j, axis);
        }
      }
    }
  }
  Trend trend = other.trend_;
  trend.coefficients.leftCols(outputs()) += trend_.coefficients;
  return std::make_shared<Expansion>(basis_, both(distinct, every), weights, derivatives, trend);
}

double Expansion::nanoseconds() const {
  const double per_output = has_derivatives() ? basis_.nanoseconds() : 0.15;
  return real(centres_.count()) * (basis_.nanoseconds() + real(outputs()) * per_output) +
         real(trend_.coefficients.size());
}

Index Expansion::scratch_size(Index point_count, int order) const {
  const Index d = basis_.dimension();
  const Index kernel_work = order == 0 ? point_count * tile : (1 + d) * outputs();
  return point_count * d + std::max(kernel_work, trend_.scratch_size());
}

simd::Sum Expansion::sum() const {
  return {basis_.shape(),
          centres_.data(),
          centres_.padded_count(),
          outputs(),
          weights_.data(),
          has_derivatives() ? derivative_weights_.data() : nullptr,
          squared_norms_.size() > 0 ? squared_norms_.data() : nullptr};
}

void Expansion::require_derivative(const double* z, int order) const {
  const int smoothness = simd::kernel_loops().facts[basis_.shape().kernel].smoothness;
  if (order + (has_derivatives() ? 1 : 0) <= smoothness) return;
  for (Index j = 0; j < centres_.count(); ++j) {
    Index level = 0;
    for (Index k = 0; k < basis_.dimension(); ++k) level += z[k] == centres_(j, k) ? 1 : 0;
    if (level >= (basis_.shape().product ? 1 : basis_.dimension()))
      refuse_derivative(basis_, order);
  }
}

void Expansion::add_values(const double* z, Index point_count, double* out, double* scratch) const {
  const simd::KernelLoops& loops = simd::kernel_loops();
  if (outputs() == 1 && !basis_.shape().product) {
    return loops.add_plain_values(sum(), z, point_count, out);
  }
  const Index n = centres_.padded_count();
  for (Index first = 0; first < n; first += tile) {
    const Index size = std::min(tile, n - first);
    loops.kernel_rows(basis_.shape(), z, point_count, centres_.data(first), size, scratch, size);
    loops.add_dots(scratch, point_count, size, weights_.data() + first, outputs(), n, size, out);
  }
}

void Expansion::add_hessians(const double* z, double* out) const {
  const Index n = centres_.count(), d = basis_.dimension(), rows = centres_.padded_count();
  const Matrix terms = basis_.terms(z, centres_);
  const auto a = terms.col(1), b = terms.col(2), c = terms.col(3);
  Matrix t = Matrix::Zero(rows, d), u(rows, d), e(rows, d), f(rows, d);
  for (Index k = 0; k < d; ++k) {
    for (Index j = 0; j < n; ++j) t(j, k) = z[k] - centres_(j, k);
  }
  const simd::KernelLoops& loops = simd::kernel_loops();
  basis_.axis_terms(t, u, e, f);

  for (Index o = 0; o < outputs(); ++o) {
    // H = uᵀ·half + halfᵀ·u + diag(diagonal), from the derivatives in simd/kernel_loops.hpp.
    Matrix half = (0.5 * weights_.col(o).cwiseProduct(b)).asDiagonal() * u;
    Matrix diagonal = weights_.col(o).cwiseProduct(a).asDiagonal() * e;
    if (has_derivatives()) {
      Matrix w = Matrix::Zero(rows, d);
      w.topRows(n) = derivative_weights(o);
      const Vector along = u.cwiseProduct(w).rowwise().sum();
      half -= (0.5 * along.cwiseProduct(c)).asDiagonal() * u + b.asDiagonal() * e.cwiseProduct(w);
      diagonal -= along.cwiseProduct(b).asDiagonal() * e + a.asDiagonal() * f.cwiseProduct(w);
    }
    Matrix one_side = Matrix::Zero(d, d);
    loops.add_dots(u.data(), d, rows, half.data(), d, rows, rows, one_side.data());
    Matrix hessian = one_side + one_side.transpose();
    hessian.diagonal() += diagonal.colwise().sum();
    for (int side = 0; side < 2; ++side) {  // Tᵀ H T
      Matrix pulled = Matrix::Zero(d, d);
      for (Index k = 0; k < d; ++k) basis_.metric.add_pulled_back(&hessian(0, k), &pulled(0, k), 1);
      hessian = pulled.transpose();
    }
    for (Index entry = 0; entry < d * d; ++entry) out[entry * outputs() + o] += hessian(entry);
  }
}

void Expansion::add_jets(const double* points, Index point_count, int order, double* out,
                         double* scratch) const {
  const Index d = basis_.dimension(), k = outputs(), stride = jet_size(order, d) * k;
  double* images = scratch;
  double* work = scratch + point_count * d;
  for (Index i = 0; i < point_count; ++i) {
    basis_.metric.apply(points + i * d, images + i * d);
    trend_.add_jet(points + i * d, order, out + i * stride, work);
  }
  if (centres_.count() == 0) return;
  if (order == 0 && !has_derivatives()) return add_values(images, point_count, out, work);

  for (Index i = 0; i < point_count; ++i, out += stride) {
    const double* z = images + i * d;
    if (order == 0) {
      simd::kernel_loops().add_sum(sum(), z, false, out);
      continue;
    }
    require_derivative(z, order);
    std::fill_n(work, (1 + d) * k, 0.0);
    simd::kernel_loops().add_sum(sum(), z, true, work);
    for (Index o = 0; o < k; ++o) {
      out[o] += work[o];
      basis_.metric.add_pulled_back(work + k + o, out + k + o, k);
    }
    if (order == 2) add_hessians(z, out + (1 + d) * k);
  }
}

void Expansion::write(Writer& writer) const {
  writer.integer(static_cast<int>(PartKind::expansion));
  basis_.write(writer);
  writer.matrix(centres());
  writer.matrix(weights());
  writer.integer(has_derivatives() ? 1 : 0);
  for (Index o = 0; has_derivatives() && o < outputs(); ++o) writer.matrix(derivative_weights(o));
  trend_.write(writer);
}

std::shared_ptr<const Part> Expansion::read(Reader& reader, Index dimension, Index outputs) {
  Basis basis = Basis::read(reader, dimension);
  const RowMatrix centres = reader.matrix(Reader::any, dimension);
  const Matrix weights = reader.matrix(centres.rows(), outputs);
  std::vector<RowMatrix> derivative_weights(reader.flag() ? outputs : 0);
  for (RowMatrix& slope : derivative_weights) slope = reader.matrix(centres.rows(), dimension);
  return std::make_shared<Expansion>(std::move(basis), centres, weights, derivative_weights,
                                     Trend::read(reader, dimension, outputs));
}

}  // namespace locum::detail
