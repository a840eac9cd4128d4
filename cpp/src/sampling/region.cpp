#include "sampling/region.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"

namespace locum::detail {

Halton::Halton(Index dimension, std::uint64_t seed) {
  Random random(seed);
  Indices primes;
  for (Index base = 2; count(primes) < dimension; ++base) {
    if (std::any_of(primes.begin(), primes.end(), [&](Index p) { return base % p == 0; })) continue;
    primes.push_back(base);
    auto& digits = permutations_.emplace_back();
    for (Index span = 1; span < (1 << 24); span *= base) {
      digits.push_back(shuffled(base, random.next()));
    }
  }
}

RowMatrix Halton::next(Index rows) {
  RowMatrix points(rows, count(permutations_));
  for (Index k = 0; k < points.cols(); ++k) {
    const auto base = static_cast<std::uint32_t>(permutations_[k][0].size());
    const double shrink = 1.0 / base;
    for (Index i = 0; i < rows; ++i) {
      auto rest = static_cast<std::uint32_t>(index_ + i);
      double place = 1, sum = -0.5;
      for (const Indices& permutation : permutations_[k]) {
        place *= shrink;
        sum += place * real(permutation[rest % base]);
        rest /= base;
      }
      points(i, k) = sum + place / 2;
    }
  }
  index_ += rows;
  return points;
}

Region::Region(Bounds bounds, Constraint constraint)
    : bounds_(std::move(bounds)), constraint_(std::move(constraint)) {
  require(!bounds_.empty(), "bounds must have one (low, high) pair per axis, and is empty");
  for (Index k = 0; k < dimension(); ++k) {
    const auto [low, high] = bounds_[k];
    require(low < high && std::isfinite(high - low), "bounds must be finite with low < high, but ",
            "axis ", k, " has (", low, ", ", high, ")");
    require(high - low > 1e-13 * std::abs(high), "bounds of axis ", k,
            " differ by little more than rounding; shift that input towards zero");
  }
}

RowMatrix Region::scaled(const Array& points) const {
  RowMatrix result = points.matrix();
  for (Index k = 0; k < dimension(); ++k) {
    const auto [low, high] = bounds_[k];
    result.col(k) = (result.col(k).array() - low) / (high - low) - 0.5;
  }
  return result;
}

Array Region::unscaled(const RowMatrix& points) const {
  Array result(points.rows(), dimension());
  for (Index k = 0; k < dimension(); ++k) {
    const auto [low, high] = bounds_[k];
    for (Index i = 0; i < points.rows(); ++i) {
      const double u = points(i, k) + 0.5;
      result(i, k) = u >= 1 ? high : std::clamp(low + u * (high - low), low, high);
    }
  }
  return result;
}

RowMatrix Region::feasible(RowMatrix points) const {
  if (!constraint_ || points.rows() == 0) return points;
  const std::vector<bool> allowed = constraint_(unscaled(points));
  require(count(allowed) == points.rows(), "constraint must give one answer per point");
  Indices kept;
  for (Index i = 0; i < points.rows(); ++i) {
    if (allowed[i]) kept.push_back(i);
  }
  return points(kept, every);
}

RowMatrix Region::sample(Index wanted, std::uint64_t seed, const Context& context) const {
  const Index most_tried = std::max<Index>(500000, 16 * wanted);
  Halton halton(dimension(), seed);
  RowMatrix found(0, dimension());
  for (Index tried = 0; tried < most_tried && found.rows() < wanted; tried += wanted) {
    found = stacked(found, feasible(halton.next(wanted)));
    context.poll();
  }
  require(found.rows() > 0, "constraint holds at none of ", most_tried,
          " points within the bounds; it must be true where a point may be run");
  return found.topRows(std::min(wanted, found.rows()));
}

Eigen::ArrayXd squared_gaps(const RowMatrix& points, const RowMatrix& sites,
                            const Context& context) {
  Eigen::ArrayXd gaps = Eigen::ArrayXd::Constant(points.rows(), infinity);
  context.parallel_for(points.rows(), real(sites.size()), [&](Index begin, Index end) {
    const Eigen::ArrayXXd by_axis = points.middleRows(begin, end - begin);
    Eigen::ArrayXd sum(end - begin);
    for (Index j = 0; j < sites.rows(); ++j) {
      sum.setZero();
      for (Index k = 0; k < sites.cols(); ++k) sum += (by_axis.col(k) - sites(j, k)).square();
      gaps.segment(begin, end - begin) = gaps.segment(begin, end - begin).min(sum);
    }
  });
  return gaps;
}

}  // namespace locum::detail
