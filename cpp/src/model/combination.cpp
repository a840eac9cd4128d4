#include "model/combination.hpp"

#include <algorithm>
#include <utility>

#include "model/distance_variance.hpp"
#include "model/joint.hpp"

namespace locum::detail {

const Link* Component::link() const {
  const auto* linked = dynamic_cast<const Linked*>(part.get());
  return linked != nullptr ? &linked->link() : nullptr;
}

const Expansion* Component::expansion() const {
  const auto* linked = dynamic_cast<const Linked*>(part.get());
  return dynamic_cast<const Expansion*>(linked != nullptr ? &linked->inner() : part.get());
}

RowMatrix Component::inputs(const RowMatrix& points) const {
  return projection.size() > 0 ? RowMatrix(points.lazyProduct(projection.transpose()))
                               : map.apply(points);
}

Vector Component::noise_at(const RowMatrix& points, const Context& context) const {
  if (!log_noise) return Vector::Ones(points.rows());
  return log_noise->values(points, context).array().exp();
}

Matrix Component::full_mix() const {
  if (mix.size() > 0) return mix;
  return Matrix::Identity(part->outputs(), part->outputs());
}

Combination::Combination(std::vector<Component> components, Index dimension, Index outputs)
    : components_(std::move(components)),
      joints_(components_.size()),
      dimension_(dimension),
      outputs_(outputs) {
  for (Index c = 0; c < count(components_); ++c) {
    std::vector<Component> levels = levels_up_to(components_, c);
    if (levels.size() > 1 && components_[c].role != Role::feeds_next)
      joints_[c] = std::make_shared<Joint>(std::move(levels), dimension);
  }
}

bool Combination::starts_levels(Index component) const {
  const auto& own = components_[component].by_distance;
  return own && (component == 0 || own != components_[component - 1].by_distance);
}

bool Combination::is_process() const {
  return std::all_of(components_.begin(), components_.end(),
                     [](const Component& c) { return c.posterior != nullptr; });
}

double Combination::nanoseconds() const {
  double total = 20;
  for (const Component& c : components_) total += c.part->nanoseconds() + real(c.mix.size()) / 4;
  return total;
}

Index Combination::scratch_size(Index point_count, int order) const {
  Index most = 0;
  for (const Component& c : components_) {
    const Index unmixed = point_count * jet_size(order, dimension_) * c.mix.cols();
    const Index rank = c.projection.rows() + c.map.size();
    const Index projected =
        rank > 0 ? point_count * (3 * rank + jet_size(order, rank) * c.part->outputs()) : 0;
    most = std::max(most, unmixed + projected + c.part->scratch_size(point_count, order));
  }
  return most;
}

void Combination::add_mapped(const Component& component, const double* points, Index point_count,
                             int order, double* out, double* scratch) const {
  const std::vector<Feature>& features = component.map.features;
  const Index m = count(features), d = dimension_, k = component.part->outputs();
  const Index size = jet_size(order, m) * k;
  double *slopes = scratch + point_count * m, *curvatures = slopes + point_count * m;
  double* jet = curvatures + point_count * m;
  for (Index at = 0; at < point_count * m; ++at) {
    const Feature& feature = features[at % m];
    const Feature::Terms terms = feature.at(points[at / m * d + feature.axis]);
    scratch[at] = terms.value;
    slopes[at] = terms.slope;
    curvatures[at] = terms.curvature;
  }
  std::fill_n(jet, point_count * size, 0.0);
  component.part->add_jets(scratch, point_count, order, jet, jet + point_count * size);
  for (Index i = 0; i < point_count;
       ++i, jet += size, out += jet_size(order, d) * k, slopes += m, curvatures += m) {
    for (Index o = 0; o < k; ++o) {
      out[o] += jet[o];
      for (Index a = 0; order >= 1 && a < m; ++a) {
        const Index row = features[a].axis;
        out[(1 + row) * k + o] += slopes[a] * jet[(1 + a) * k + o];
        if (order < 2) continue;
        double* hessian = out + (1 + d + row * d) * k + o;
        hessian[row * k] += curvatures[a] * jet[(1 + a) * k + o];
        for (Index b = 0; b < m; ++b) {
          hessian[features[b].axis * k] += slopes[a] * slopes[b] * jet[(1 + m + a * m + b) * k + o];
        }
      }
    }
  }
}

void Combination::add_unmixed(const Component& component, const double* points, Index point_count,
                              int order, double* out, double* scratch) const {
  if (component.map.size() > 0)
    return add_mapped(component, points, point_count, order, out, scratch);
  const RowMatrix& p = component.projection;
  const Index rank = p.rows(), d = dimension_, k = component.part->outputs();
  if (rank == 0) return component.part->add_jets(points, point_count, order, out, scratch);
  const Index size = jet_size(order, rank) * k;
  double* jet = scratch + point_count * rank;
  std::fill_n(scratch, point_count * (rank + size), 0.0);
  simd::kernel_loops().add_dots(points, point_count, d, p.data(), rank, d, d, scratch);
  component.part->add_jets(scratch, point_count, order, jet, jet + point_count * size);
  for (Index i = 0; i < point_count; ++i, jet += size, out += jet_size(order, d) * k) {
    for (Index o = 0; o < k; ++o) {
      out[o] += jet[o];
      for (Index a = 0; order >= 1 && a < rank; ++a) {
        for (Index m = 0; m < d; ++m) out[(1 + m) * k + o] += p(a, m) * jet[(1 + a) * k + o];
      }
      if (order < 2) continue;
      using Spaced = Eigen::Map<Matrix, 0, Eigen::InnerStride<>>;
      const Matrix half =
          Spaced(jet + (1 + rank) * k + o, rank, rank, Eigen::InnerStride<>(k)).lazyProduct(p);
      Spaced(out + (1 + d) * k + o, d, d, Eigen::InnerStride<>(k)) +=
          p.transpose().lazyProduct(half);
    }
  }
}

void Combination::add_jets(const double* points, Index point_count, int order, double* out,
                           double* scratch) const {
  const Index rows = point_count * jet_size(order, dimension_);
  for (const Component& c : components_) {
    const Index inner = c.mix.cols();
    if (inner == 0) {
      add_unmixed(c, points, point_count, order, out, scratch);
      continue;
    }
    std::fill_n(scratch, rows * inner, 0.0);
    add_unmixed(c, points, point_count, order, scratch, scratch + rows * inner);
    simd::kernel_loops().add_dots(scratch, rows, inner, c.mix.data(), outputs_, inner, inner, out);
  }
}

void Combination::write(Writer& writer) const {
  writer.integer(count(components_));
  for (Index i = 0; i < count(components_); ++i) {
    const Component& c = components_[i];
    writer.matrix(c.mix);
    writer.matrix(c.projection);
    c.map.write(writer);
    c.part->write(writer);
    VarianceKind kind = c.posterior ? VarianceKind::posterior : VarianceKind::none;
    if (c.by_distance)
      kind = starts_levels(i) ? VarianceKind::by_distance : VarianceKind::as_before;
    writer.integer(static_cast<int>(kind));
    if (kind == VarianceKind::by_distance) c.by_distance->write(writer);
    if (c.posterior) {
      writer.number(c.variance_factor);
      c.posterior->write(writer);
      writer.integer(static_cast<int>(c.role));
      writer.matrix(c.gradient_factors);
      writer.integer(c.log_noise ? 1 : 0);
      if (c.log_noise) c.log_noise->write(writer);
    }
    writer.no_extensions();
  }
}

}  // namespace locum::detail
