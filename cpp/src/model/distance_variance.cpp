#include "model/distance_variance.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace locum::detail {
namespace {

/// Beside a site the error is at best linear in the way to it, which is this power of the distance
/// in the variance.
constexpr double steepest_near_site = 4;
/// Far from the sites, a prediction and the truth are like two unrelated values of unit spread.
constexpr double far_variance = 2;
/// Extrapolating a short way errs about as much as interpolating across this many times as far.
constexpr double cost_of_one_side = 6;
/// Levels interpolate only to within about its square root.
constexpr double variance_at_site = 1e-20;

}  // namespace

Matrix DistanceVariance::Curve::at(const Vector& where, bool with_noise) const {
  const Index last = distances.size() - 1;
  Matrix out(where.size(), noise.size());
  for (Index o = 0; o < out.cols(); ++o) {
    const auto power = [&](Index knot) {
      return std::log(variances(knot + 1, o) / variances(knot, o)) /
             std::log(distances[knot + 1] / distances[knot]);
    };
    const double near = last > 0 ? std::min(power(0), steepest_near_site) : steepest_near_site;
    // Beyond what was measured, the error grows at least in proportion to the distance.
    const double far = last > 0 ? std::max(power(last - 1), 2.0) : steepest_near_site;
    for (Index i = 0; i < out.rows(); ++i) {
      Index knot = 0;
      while (knot < last && where[i] >= distances[knot + 1]) ++knot;
      const double exponent =
          where[i] < distances[0] ? (interpolates ? near : 0) : (knot < last ? power(knot) : far);
      const double grown = variances(knot, o) * std::pow(where[i] / distances[knot], exponent);
      out(i, o) = std::min(grown, std::max(variances(last, o), far_variance)) + variance_at_site +
                  (with_noise ? noise[o] : 0);
    }
  }
  return out;
}

DistanceVariance::DistanceVariance(RowMatrix sites, KdTree tree, Curve curve)
    : sites_(std::move(sites)), tree_(std::move(tree)), curve_(std::move(curve)) {}

Matrix DistanceVariance::at(const RowMatrix& points, bool with_noise,
                            const Context& context) const {
  return curve_.at(distances_to(sites_, tree_, points, false, context), with_noise);
}

void DistanceVariance::write(Writer& writer) const {
  writer.matrix(sites_);
  writer.matrix(curve_.distances);
  writer.matrix(curve_.variances);
  writer.matrix(curve_.noise);
  writer.integer(curve_.interpolates ? 1 : 0);
  writer.no_extensions();
}

std::shared_ptr<const DistanceVariance> DistanceVariance::read(Reader& reader, Index dimension,
                                                               Index outputs) {
  const RowMatrix sites = reader.matrix(Reader::any, dimension);
  const Vector knots = reader.vector();
  Curve curve{knots, reader.matrix(knots.size(), outputs), reader.vector(outputs), reader.flag()};
  reader.no_extensions();
  Reader::expect(
      sites.rows() > 0 && knots.size() > 0 && knots[0] > 0 &&
          std::adjacent_find(knots.begin(), knots.end(), std::greater_equal<>()) == knots.end() &&
          curve.variances.minCoeff() > 0 && curve.noise.minCoeff() >= 0,
      "a variance is out of range");
  return std::make_shared<DistanceVariance>(sites, KdTree(sites), std::move(curve));
}

Vector distances_to(const RowMatrix& sites, const KdTree& tree, const RowMatrix& points,
                    bool are_sites, const Context& context) {
  const Index first = are_sites ? 1 : 0, around = 6 * points.cols();
  Vector distances = Vector::Constant(points.rows(), infinity);
  context.parallel_for(points.rows(), 300 * real(around), [&](Index begin, Index end) {
    Eigen::RowVectorXd pull(points.cols());
    for (Index i = begin; i < end; ++i) {
      const std::vector<Neighbour> near = tree.nearest(points.row(i).data(), first + around);
      if (count(near) <= first) continue;
      double squares = 0, weights = 0;
      pull.setZero();
      for (Index j = first; j < count(near); ++j) {
        // 0 for the furthest, so that nothing jumps when another takes its place.
        const double weight = near.back().squared_distance - near[j].squared_distance;
        squares += near[j].squared_distance;
        weights += weight;
        pull += weight * (sites.row(near[j].row) - points.row(i));
      }
      const double aside = weights > 0 ? pull.norm() / weights : 0;
      const double reach = std::sqrt(squares / real(around)) + cost_of_one_side * aside;
      distances[i] = std::sqrt(std::sqrt(near[first].squared_distance) * reach);
    }
  });
  return distances;
}

}  // namespace locum::detail
