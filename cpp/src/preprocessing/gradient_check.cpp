// The trapezium rule, Δy ≈ ½(g_i + g_j)·Δx, is exact for quadratics. It fails where the sites do
// not resolve the function, so a factor counts only if it explains the differences well.
#include "preprocessing/gradient_check.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"
#include "base/text.hpp"
#include "geometry/neighbours.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

/// One row per pair of near sites.
struct Differences {
  Matrix rises;    ///< Each axis's term of the rule.
  Vector changes;  ///< Δy
};

Differences differences(const Samples& samples, const Indices& columns, const Indices& sites) {
  constexpr Index most_sites = 400, neighbours = 3;
  constexpr double whole_range = 0.99;
  const RowMatrix x = samples.x(sites, every);
  const KdTree tree(x);
  const Indices chosen = some_of(x.rows(), most_sites);
  const Index pairs = count(chosen) * neighbours * count(columns);
  Differences out{Matrix::Zero(pairs, x.cols()), Vector::Zero(pairs)};
  Index pair = 0;
  for (const Index from : chosen) {
    const std::vector<Neighbour> near = tree.nearest(x.row(from).data(), 1 + neighbours);
    for (Index rank = 1; rank <= neighbours; ++rank) {
      const Index i = sites[from], j = sites[near[rank].row];
      // Across the whole range of one input, the rule says nothing: a peak may lie between.
      const Eigen::RowVectorXd step = (samples.x.row(j) - samples.x.row(i)).cwiseAbs();
      if (step.maxCoeff() > whole_range) continue;
      for (const Index o : columns) {
        const RowMatrix& g = samples.gradients[o];
        out.rises.row(pair) =
            (g.row(i) + g.row(j)).cwiseProduct(samples.x.row(j) - samples.x.row(i)) / 2;
        out.changes[pair++] = samples.y(j, o) - samples.y(i, o);
      }
    }
  }
  return out;
}

double common_factor(const Differences& pairs, Index sites) {
  const Vector implied = pairs.rises.rowwise().sum();
  const double size = implied.norm() / pairs.changes.norm();
  const double correlation = implied.normalized().dot(pairs.changes.normalized());
  // A few sites may simply miss the function's waves.
  if (sites < 10 && std::abs(correlation) < 0.9) return 1;
  // The weaker the correlation, the further from 1 the factor must be: between far points, the
  // rule overstates a polynomial of degree p by p / 2.
  const double allowed = correlation > 0.995 ? 1.5 : (correlation > 0.75 ? 5 : 15);
  if (correlation < -0.6) return -size;
  return size > allowed || size < 1 / allowed ? size : 1;
}

/// The factors of single axes, by regression; all 1 unless they explain the differences closely.
Vector axis_factors(const Differences& pairs, Index sites) {
  const Index d = pairs.rises.cols();
  Vector factors = Vector::Ones(d);
  const Vector norms = pairs.rises.colwise().norm().cwiseMax(1e-300);
  const Svd svd = truncated_svd(pairs.rises * norms.cwiseInverse().asDiagonal(), 1e-8);
  if (sites < 2 * d + 4 || svd.values.size() < d) return factors;
  const Matrix inverse =
      norms.cwiseInverse().asDiagonal() * svd.v * svd.values.cwiseInverse().asDiagonal();
  const Vector weights = product(inverse, product(svd.u, Op::transposed, pairs.changes));
  const double miss = (pairs.changes - product(pairs.rises, weights)).norm();
  if (miss > 0.25 * pairs.changes.norm()) return factors;
  for (Index k = 0; k < d; ++k) {
    // Pairs share sites, so it is the sites that count as independent.
    const double error = miss * inverse.row(k).norm() / std::sqrt(real(sites - d));
    const bool clear = std::abs(weights[k] - 1) > 8 * error && std::abs(weights[k]) > 4 * error;
    // One axis alone can be far from resolved, so only a wrong sign or unit counts.
    if (clear && (weights[k] < 0.125 || weights[k] > 8)) factors[k] = 1 / weights[k];
  }
  return factors;
}

/// The samples in the logarithm of each input and output that keeps its sign. There the rule is
/// exact for a power law, which over decades it otherwise overstates many times.
Samples on_logarithms(Samples samples, const Indices& columns) {
  // Replaces the values by logarithms of the same range, and returns the slope of that.
  const auto to_logarithm = [](auto values, double zero) -> Vector {
    const Eigen::ArrayXd own = values.array() - zero;
    if (!((own > 0).all() || (own < 0).all())) return Vector::Ones(own.size());
    const Eigen::ArrayXd logs = own.abs().log();
    const double range = logs.maxCoeff() - logs.minCoeff();
    if (!(range > 1e-6)) return Vector::Ones(own.size());
    const double stretch = (own.maxCoeff() - own.minCoeff()) / range;
    values = stretch * logs.matrix();
    return stretch / own;
  };
  const std::vector<Axis> axes = samples.frame->axes();
  for (Index k = 0; samples.has_own_axes && k < samples.dimension(); ++k) {
    const Vector slopes = to_logarithm(samples.x.col(k), axes[k].zero);
    for (const Index o : columns) samples.gradients[o].col(k).array() /= slopes.array();
  }
  for (const Index o : columns) {
    const Vector slopes = to_logarithm(samples.y.col(o), samples.zero[o]);
    samples.gradients[o] = slopes.asDiagonal() * samples.gradients[o];
  }
  return samples;
}

bool agree_closely(const Differences& pairs) {
  constexpr double most_unexplained = 0.3;
  return (pairs.changes - pairs.rises.rowwise().sum()).norm() <
         most_unexplained * pairs.changes.norm();
}

}  // namespace

GradientCheck check_gradients(const Samples& samples, const Indices& columns) {
  constexpr Index fewest_sites = 5;
  const Index d = samples.dimension();
  Indices complete;
  for (Index i = 0; samples.has_gradients() && i < samples.size(); ++i) {
    if (samples.gradients[columns[0]].row(i).allFinite()) complete.push_back(i);
  }
  if (count(complete) < fewest_sites) return {Vector::Ones(d)};
  const Differences pairs = differences(samples, columns, complete);
  if (pairs.changes.norm() == 0) return {Vector::Ones(d)};

  const double common = common_factor(pairs, count(complete));
  const Vector by_axis = axis_factors(pairs, count(complete));
  const auto unexplained = [&](const Vector& factors) {
    return (pairs.changes - product(pairs.rises, factors.cwiseInverse())).norm();
  };
  const Vector uniform = Vector::Constant(d, common);
  if (common != 1 && agree_closely(differences(on_logarithms(samples, columns), columns, complete)))
    return {Vector::Ones(d)};
  return {unexplained(by_axis) < 0.7 * unexplained(uniform) && (by_axis.array() != 1).any()
              ? by_axis
              : uniform};
}

std::string GradientCheck::warning(const std::string& output,
                                   const std::vector<std::string>& inputs) const {
  const bool common = (factors.array() == factors[0]).all();
  std::string amounts;
  for (Index k = 0; k < (common ? 1 : factors.size()); ++k) {
    if (factors[k] == 1) continue;
    amounts += text(amounts.empty() ? "" : ", ", factors[k],
                    factors[k] < 0 ? " (the wrong sign)" : "", common ? "" : " along " + inputs[k]);
  }
  return "the gradients of " + output + " disagree with its values, by a factor of about " +
         amounts + "; check their sign and units";
}

}  // namespace locum::detail
