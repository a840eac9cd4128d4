#include "process/posterior.hpp"

#include <algorithm>
#include <utility>

#include "geometry/neighbours.hpp"

namespace locum::detail {

Posterior::Posterior(Prior covariance, Observations sites, int degree, Vector variances)
    : covariance_(std::move(covariance)),
      sites_(std::move(sites)),
      degree_(degree),
      variances_(std::move(variances)) {}

Posterior::~Posterior() { delete factor_.load(); }

const Process& Posterior::factor(const Context& context) const {
  const Process* kept = factor_.load();
  if (kept != nullptr) return *kept;
  auto fresh = std::make_unique<const Process>(covariance_, sites_, degree_, context);
  return factor_.compare_exchange_strong(kept, fresh.get()) ? *fresh.release() : *kept;
}

Matrix Posterior::variance(const RowMatrix& points, const Context& context) const {
  const Vector unit = factor(context).variance(points, context).array() + covariance_.noise;
  return unit * variances_.transpose();
}

std::shared_ptr<const Posterior> Posterior::also_knowing(const RowMatrix& points) const {
  const KdTree tree(sites_.x);
  Indices fresh;
  for (Index i = 0; i < points.rows(); ++i) {
    const bool room = sites_.layout.size() + count(fresh) < most_observations;
    if (room && tree.nearest(points.row(i).data(), 1, 1e-12).empty()) fresh.push_back(i);
  }
  Observations all = sites_;
  const Index total = all.x.rows() + count(fresh);
  all.x.conservativeResize(total, Eigen::NoChange);
  all.x.bottomRows(count(fresh)) = points(fresh, every);
  all.counts.conservativeResizeLike(Vector::Ones(total));
  while (all.layout.sites() < total) {
    all.layout.axis.push_back(-1);
    all.layout.first.push_back(all.layout.size());
  }
  return std::make_shared<Posterior>(covariance_, all, degree_, variances_);
}

void Posterior::write(Writer& writer) const {
  covariance_.basis.write(writer);
  writer.number(covariance_.noise);
  writer.matrix(covariance_.gradient_noise);
  writer.number(covariance_.coupling);
  writer.integer(degree_);
  writer.integers(sites_.layout.axis);
  writer.matrix(sites_.x);
  writer.matrix(sites_.counts);
  writer.matrix(variances_);
}

std::shared_ptr<const Uncertainty> Posterior::read(Reader& reader, Index dimension, Index outputs) {
  Prior covariance{Basis::read(reader, dimension), reader.number(), reader.vector(dimension),
                   reader.number()};
  const auto degree = static_cast<int>(reader.integer(-1, Monomials::highest_degree));
  Layout layout;
  layout.axis = reader.integers(-1, dimension - 1);
  Reader::expect(layout.size() > 0 && layout.size() <= most_observations && layout.axis[0] < 0,
                 "a variance has too many or too few observations");
  for (Index r = 1; r < layout.size(); ++r) {
    Reader::expect(layout.axis[r] < 0 || layout.axis[r] > layout.axis[r - 1],
                   "axes are out of order");
    if (layout.axis[r] < 0) layout.first.push_back(r);
  }
  layout.first.push_back(layout.size());
  Observations sites{reader.matrix(layout.sites(), dimension), reader.vector(layout.sites()),
                     layout};
  const Vector variances = reader.vector(outputs);
  Reader::expect(covariance.noise >= 0 && covariance.gradient_noise.minCoeff() >= 0 &&
                     sites.counts.minCoeff() >= 1 && variances.minCoeff() >= 0 &&
                     Monomials::size(dimension, degree) <= real(most_observations),
                 "a variance is out of range");
  return std::make_shared<Posterior>(std::move(covariance), std::move(sites), degree, variances);
}

}  // namespace locum::detail
