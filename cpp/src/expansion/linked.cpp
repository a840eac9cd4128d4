#include "expansion/linked.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace locum::detail {

Link::Terms Link::at(double s) const {
  const double v = shift + stretch * s;
  if (kind == squared)
    return {offset + scale * v * v, 2 * scale * stretch * v, 2 * scale * square(stretch), 0};
  const double grown = scale * std::exp(v);
  return {offset + grown, stretch * grown, square(stretch) * grown,
          stretch * square(stretch) * grown};
}

double Link::inverse(double y) const {
  // The user's 0 does not survive scaling exactly.
  constexpr double rounding = 1e-12;
  const double size = (y - offset) / scale;
  if (kind == squared ? size < -rounding : size <= 0) return not_known;
  return ((kind == squared ? std::sqrt(std::max(size, 0.0)) : std::log(size)) - shift) / stretch;
}

Linked::Linked(Link link, std::shared_ptr<const Part> inner, Index dimension)
    : link_(link), inner_(std::move(inner)), dimension_(dimension) {}

Index Linked::scratch_size(Index point_count, int order) const {
  return point_count * jet_size(order, dimension_) + inner_->scratch_size(point_count, order);
}

void Linked::add_jets(const double* points, Index point_count, int order, double* out,
                      double* scratch) const {
  const Index d = dimension_, size = jet_size(order, d);
  std::fill_n(scratch, point_count * size, 0.0);
  inner_->add_jets(points, point_count, order, scratch, scratch + point_count * size);
  for (Index i = 0; i < point_count; ++i, out += size) {
    const double* jet = scratch + i * size;
    const Link::Terms terms = link_.at(jet[0]);
    out[0] += terms.value;
    for (Index entry = 1; entry < size; ++entry) out[entry] += terms.slope * jet[entry];
    for (Index pair = 0; order == 2 && pair < d * d; ++pair) {
      out[1 + d + pair] += terms.curvature * jet[1 + pair / d] * jet[1 + pair % d];
    }
  }
}

void Linked::write(Writer& writer) const {
  writer.integer(static_cast<int>(PartKind::linked));
  writer.integer(link_.kind);
  for (const double value : {link_.offset, link_.scale, link_.shift, link_.stretch})
    writer.number(value);
  inner_->write(writer);
}

std::shared_ptr<const Part> Linked::read(Reader& reader, Index dimension, Index outputs) {
  const Link link{static_cast<Link::Kind>(reader.integer(0, 1)), reader.number(), reader.number(),
                  reader.number(), reader.number()};
  Reader::expect(outputs == 1 && reader.integer(0, 255) == static_cast<int>(PartKind::expansion),
                 "a link is not on one expansion");
  return std::make_shared<Linked>(link, Expansion::read(reader, dimension, 1), dimension);
}

}  // namespace locum::detail
