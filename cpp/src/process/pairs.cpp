#include "process/pairs.hpp"

namespace locum::detail {

Pairs::Pairs(const Basis& basis, const RowMatrix& sites)
    : basis_(basis),
      sites_(sites),
      metric_(product(basis.metric.matrix(), Op::transposed, basis.metric.matrix())),
      pulled_(product(sites, metric_)),
      images_(basis.metric.apply(sites)) {}

Pairs::Terms Pairs::from(const double* point, Index first) const {
  const Index n = sites_.rows(), d = sites_.cols(), rest = n - first;
  const Eigen::Map<const Eigen::RowVectorXd> x(point, d);
  Vector z(d);
  basis_.metric.apply(point, z.data());
  Terms terms{basis_.terms(z.data(), images_), RowMatrix(n, d), RowMatrix(n, d), {}, {}};
  terms.t.bottomRows(rest) = sites_.bottomRows(rest).rowwise() - x;
  if (!is_product()) {
    const Eigen::RowVectorXd pulled = x.lazyProduct(metric_);
    terms.u.bottomRows(rest) = pulled_.bottomRows(rest).rowwise() - pulled;
    return terms;
  }
  // Each derivative by x brings a factor of the axis's scale.
  const auto scale = basis_.metric.stored().col(0).asDiagonal();
  RowMatrix t = RowMatrix::Zero(padded(rest), d), u = t, e = t, f = t;
  t.topRows(rest) = terms.t.bottomRows(rest) * scale;
  basis_.axis_terms(t, u, e, f);
  terms.e.resize(n, d);
  terms.f.resize(n, d);
  terms.u.bottomRows(rest) = u.topRows(rest) * scale;
  terms.e.bottomRows(rest) = e.topRows(rest) * scale * scale;
  terms.f.bottomRows(rest) = f.topRows(rest) * scale * scale * scale;
  return terms;
}

}  // namespace locum::detail
