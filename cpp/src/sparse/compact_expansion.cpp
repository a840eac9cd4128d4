#include "sparse/compact_expansion.hpp"

#include <algorithm>
#include <utility>

namespace locum::detail {

CompactExpansion::CompactExpansion(Basis basis, const RowMatrix& centres, const Matrix& weights,
                                   Trend trend)
    : basis_(std::move(basis)),
      centres_(centres),
      weights_(Matrix::Zero(padded(weights.rows()), weights.cols())),
      trend_(std::move(trend)) {
  weights_.topRows(weights.rows()) = weights;
}

Index CompactExpansion::scratch_size(Index /*point_count*/, int /*order*/) const {
  return basis_.dimension() + trend_.scratch_size();
}

void CompactExpansion::add_values(const double* z, double* out) const {
  // Whole leaves in a vector loop cost less than picking out the centres that count.
  const simd::KernelLoops& loops = simd::kernel_loops();
  const simd::Shape shape = basis_.shape();
  std::array<double, BoxTree::Batch::capacity> row;
  const auto add_run = [&](Index begin, Index end) {
    if (begin == end) return;
    const double* centres = centres_.points().data(begin);
    const double* weights = weights_.data() + begin;
    const Index size = padded(end - begin);
    if (outputs() == 1) {
      loops.add_plain_values({shape, centres, size, 1, weights, nullptr}, z, 1, out);
      return;
    }
    loops.kernel_rows(shape, z, 1, centres, size, row.data(), 0);
    loops.add_dots(row.data(), 1, 0, weights, outputs(), weights_.rows(), size, out);
  };
  Index first = 0, last = 0;
  centres_.leaves_near(z, 1, [&](Index begin, Index end) {
    if (begin != last || end - first > count(row)) add_run(std::exchange(first, begin), last);
    last = end;
  });
  add_run(first, last);
}

void CompactExpansion::add_weighted(const BoxTree::Batch& batch, const double* factors,
                                    double* out) const {
  for (Index o = 0; o < outputs(); ++o) {
    double sum = 0;
    for (Index j = 0; j < batch.size; ++j) sum += factors[j] * weights_(batch.rows[j], o);
    out[o] += sum;
  }
}

void CompactExpansion::add_batch(const double* z, BoxTree::Batch& batch, int order,
                                 double* out) const {
  const Index d = basis_.dimension(), k = outputs(), size = batch.size;
  std::array<double, BoxTree::Batch::capacity> a, b;
  double* factors = batch.squares.data();
  std::fill(factors + size, factors + padded(size), 1.0);
  simd::kernel_loops().profile(basis_.shape(), factors, padded(size),
                               {factors, a.data(), order >= 2 ? b.data() : nullptr});
  add_weighted(batch, factors, out);

  const auto scale = basis_.metric.stored().col(0);
  const auto u = [&](Index j, Index m) {
    return scale[m] * (z[m] - centres_.points()(batch.rows[j], m));
  };
  for (Index m = 0; m < d; ++m) {
    for (Index j = 0; j < size; ++j) factors[j] = a[j] * u(j, m);
    add_weighted(batch, factors, out + (1 + m) * k);
    for (Index l = 0; order >= 2 && l < d; ++l) {
      const double diagonal = l == m ? square(scale[m]) : 0;
      for (Index j = 0; j < size; ++j) factors[j] = b[j] * (u(j, m) * u(j, l)) + a[j] * diagonal;
      add_weighted(batch, factors, out + (1 + d + m * d + l) * k);
    }
  }
}

void CompactExpansion::add_jets(const double* points, Index point_count, int order, double* out,
                                double* scratch) const {
  const Index d = basis_.dimension();
  double* z = scratch;
  for (Index i = 0; i < point_count; ++i, points += d, out += jet_size(order, d) * outputs()) {
    basis_.metric.apply(points, z);
    trend_.add_jet(points, order, out, scratch + d);
    if (order == 0) {
      add_values(z, out);
    } else {
      centres_.within(z, 1, [&](BoxTree::Batch& batch) { add_batch(z, batch, order, out); });
    }
  }
}

void CompactExpansion::write(Writer& writer) const {
  writer.integer(static_cast<int>(PartKind::compact));
  basis_.write(writer);
  writer.matrix(centres_.points().unpacked());
  writer.matrix(weights_.topRows(centres_.points().count()));
  trend_.write(writer);
}

std::shared_ptr<const Part> CompactExpansion::read(Reader& reader, Index dimension, Index outputs) {
  Basis basis = Basis::read(reader, dimension);
  Reader::expect(facts(basis.kernel).compact && basis.metric.diagonal(),
                 "a compact part has the wrong kernel or metric");
  const RowMatrix centres = reader.matrix(Reader::any, dimension);
  const Matrix weights = reader.matrix(centres.rows(), outputs);
  return std::make_shared<CompactExpansion>(std::move(basis), centres, weights,
                                            Trend::read(reader, dimension, outputs));
}

}  // namespace locum::detail
