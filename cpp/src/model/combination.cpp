#include "model/combination.hpp"

#include <algorithm>
#include <utility>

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
  return projection.size() > 0 ? RowMatrix(points.lazyProduct(projection.transpose())) : points;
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

double Combination::nanoseconds() const {
  double total = 20;
  for (const Component& c : components_) total += c.part->nanoseconds() + real(c.mix.size()) / 4;
  return total;
}

Index Combination::scratch_size(Index point_count, int order) const {
  Index most = 0;
  for (const Component& c : components_) {
    const Index unmixed = point_count * jet_size(order, dimension_) * c.mix.cols();
    const Index rank = c.projection.rows();
    const Index projected =
        rank > 0 ? point_count * (rank + jet_size(order, rank) * c.part->outputs()) : 0;
    most = std::max(most, unmixed + projected + c.part->scratch_size(point_count, order));
  }
  return most;
}

void Combination::add_unmixed(const Component& component, const double* points, Index point_count,
                              int order, double* out, double* scratch) const {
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
  for (const Component& c : components_) {
    writer.matrix(c.mix);
    writer.matrix(c.projection);
    c.part->write(writer);
    writer.integer(c.posterior ? 1 : 0);
    if (c.posterior) {
      writer.number(c.variance_factor);
      c.posterior->write(writer);
      writer.integer(static_cast<int>(c.role));
      writer.matrix(c.gradient_factors);
    }
    writer.no_extensions();
  }
}

}  // namespace locum::detail
