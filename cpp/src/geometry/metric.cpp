#include "geometry/metric.hpp"

namespace locum::detail {

Matrix Metric::matrix() const { return diagonal() ? Matrix(map_.col(0).asDiagonal()) : map_; }

void Metric::apply(const double* x, double* z) const {
  const Index d = dimension();
  if (diagonal()) {
    for (Index k = 0; k < d; ++k) z[k] = map_(k, 0) * x[k];
    return;
  }
  Eigen::Map<Vector> image(z, d);
  image.setZero();
  for (Index k = 0; k < d; ++k) image += x[k] * map_.col(k);
}

RowMatrix Metric::apply(const RowMatrix& points) const {
  // Row by row, so that a query at a sample lands on its centre to the last bit.
  RowMatrix images(points.rows(), points.cols());
  for (Index i = 0; i < points.rows(); ++i) apply(points.row(i).data(), images.row(i).data());
  return images;
}

void Metric::add_pulled_back(const double* g, double* out, Index stride) const {
  const Index d = dimension();
  for (Index k = 0; k < d; ++k) {
    if (diagonal()) {
      out[k * stride] += map_(k, 0) * g[k * stride];
      continue;
    }
    double total = 0;
    for (Index l = 0; l < d; ++l) total += map_(l, k) * g[l * stride];
    out[k * stride] += total;
  }
}

}  // namespace locum::detail
