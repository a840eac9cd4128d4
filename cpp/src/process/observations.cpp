#include "process/observations.hpp"

namespace locum::detail {

Observations Observations::at(const RowMatrix& x, const Indices& axes) {
  Layout layout;
  for (Index i = 0; i < x.rows(); ++i) layout.add_site(axes);
  return {x, Vector::Ones(x.rows()), layout};
}

Observations Observations::sites(const Indices& which) const {
  Layout part;
  for (const Index i : which) part.add_site(layout.axes(i));
  return {x(which, every),
          counts(which),
          part,
          {},
          {},
          noise.size() > 0 ? Vector(noise(which)) : noise};
}

Observations Observations::followed_by(const Observations& more) const {
  Observations all{stacked(x, more.x), stacked(counts, more.counts), layout};
  for (Index i = 0; i < more.x.rows(); ++i) all.layout.add_site(more.layout.axes(i));
  if (noise.size() + more.noise.size() > 0) {
    all.noise = Vector::Ones(all.x.rows());
    all.noise.head(noise.size()) = noise;
    all.noise.tail(more.noise.size()) = more.noise;
  }
  return all;
}

void Observations::write(Writer& writer) const {
  writer.integers(layout.axis);
  writer.matrix(x);
  writer.matrix(counts);
  writer.matrix(noise);
}

Observations Observations::read(Reader& reader, Index dimension, Index most) {
  Layout layout;
  layout.axis = reader.integers(-1, dimension - 1);
  Reader::expect(layout.size() > 0 && layout.size() <= most && layout.axis[0] < 0,
                 "a variance has too many or too few observations");
  for (Index r = 1; r < layout.size(); ++r) {
    Reader::expect(layout.axis[r] < 0 || layout.axis[r] > layout.axis[r - 1],
                   "axes are out of order");
    if (layout.axis[r] < 0) layout.first.push_back(r);
  }
  layout.first.push_back(layout.size());
  Observations found{reader.matrix(layout.sites(), dimension), reader.vector(layout.sites()),
                     layout};
  if (reader.version() >= 2) found.noise = reader.vector();
  const Vector& noise = found.noise;
  Reader::expect(
      found.counts.minCoeff() > 0 &&
          (noise.size() == 0 || (noise.size() == layout.sites() && noise.minCoeff() >= 0)),
      "a variance is out of range");
  return found;
}

}  // namespace locum::detail
