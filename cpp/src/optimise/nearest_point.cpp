#include "optimise/nearest_point.hpp"

#include <algorithm>
#include <cmath>

namespace locum::detail {
namespace {

/// The normals of the active conditions, as Q R.
class ActiveSet {
 public:
  explicit ActiveSet(Index dimension) : q_(dimension, dimension), r_(dimension, dimension) {}

  const Indices& members() const { return members_; }

  /// normal = Q along + across.
  struct Parts {
    Vector along, across;
  };
  Parts split(const Vector& normal) const {
    Parts parts{Vector::Zero(count(members_)), normal};
    for (int pass = 0; pass < 2; ++pass) {  // One pass of Gram-Schmidt loses orthogonality.
      for (Index j = 0; j < count(members_); ++j) {
        const double share = q_.col(j).dot(parts.across);
        parts.along[j] += share;
        parts.across -= share * q_.col(j);
      }
    }
    return parts;
  }

  /// R⁻¹ along: the weights of the active normals.
  Vector weights(Vector along) const {
    for (Index j = along.size() - 1; j >= 0; --j) {
      along[j] /= r_(j, j);
      along.head(j) -= along[j] * r_.col(j).head(j);
    }
    return along;
  }

  void add(Index member, const Parts& parts) {
    const Index j = count(members_);
    r_.col(j).head(j) = parts.along;
    r_(j, j) = parts.across.norm();
    q_.col(j) = parts.across / r_(j, j);
    members_.push_back(member);
  }

  void drop(Index place, const Matrix& normals) {
    const Indices later(members_.begin() + place + 1, members_.end());
    members_.resize(place);
    for (const Index member : later) add(member, split(normals.col(member)));
  }

 private:
  Matrix q_, r_;
  Indices members_;
};

}  // namespace

std::optional<NearestPoint> nearest_point(const Matrix& normals, const Vector& limits) {
  constexpr double rounding = 1e-14, dependent = 1e-11;
  const Index n = normals.rows(), m = normals.cols();
  const Vector lengths = normals.colwise().norm().cwiseMax(1e-300);
  NearestPoint found{Vector::Zero(n), Vector::Zero(m)};
  ActiveSet active(n);
  for (Index round = 0; round < 10 * (n + 5) && m > 0; ++round) {
    Vector excess = (normals.transpose().lazyProduct(found.point) - limits).cwiseQuotient(lengths);
    for (const Index member : active.members()) excess[member] = 0;
    Index worst = 0;
    if (!(excess.maxCoeff(&worst) > rounding * (1 + found.point.norm()))) break;
    for (bool added = false; !added;) {
      const ActiveSet::Parts parts = active.split(normals.col(worst));
      const Vector weights = active.weights(parts.along);
      const bool independent =
          count(active.members()) < n && parts.across.norm() > dependent * lengths[worst];
      const double left = normals.col(worst).dot(found.point) - limits[worst];
      double step = independent ? left / parts.across.squaredNorm() : infinity;
      Index blocking = -1;
      for (Index j = 0; j < weights.size(); ++j) {
        const double room = found.multipliers[active.members()[j]] / weights[j];
        if (weights[j] > 0 && room < step) {
          step = room;
          blocking = j;
        }
      }
      if (!std::isfinite(step)) return std::nullopt;
      if (independent) found.point -= step * parts.across;
      found.multipliers(active.members()) -= step * weights;
      found.multipliers[worst] += step;
      added = blocking < 0;
      if (added) {
        active.add(worst, parts);
      } else {
        found.multipliers[active.members()[blocking]] = 0;
        active.drop(blocking, normals);
      }
    }
  }
  return found;
}

}  // namespace locum::detail
