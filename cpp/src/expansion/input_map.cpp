#include "expansion/input_map.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace locum::detail {
namespace {

/// Past this, eᵗ exceeds the ratio of any two numbers that a scaled input can tell apart.
constexpr double most_warp = 36;

/// For t > 0.
Feature::Terms concave_warp(double u, double t) {
  constexpr double last_exact = 0.5;
  const double rate = std::expm1(t), rise = rate * (u + 0.5);
  if (1 + rise >= last_exact) {
    const double slope = rate / (1 + rise);
    return {std::log1p(rise) / t - 0.5, slope / t, -square(slope) / t};
  }
  const double bent = std::tanh((1 + rise) / last_exact - 1), pace = rate / last_exact;
  const double slope = pace * (1 - square(bent)) / t;
  return {(std::log(last_exact) + bent) / t - 0.5, slope, -2 * pace * bent * slope};
}

}  // namespace

Index Feature::level_of(double u) const {
  const Index above = std::lower_bound(levels.begin(), levels.end() - 1, u) - levels.begin();
  return above > 0 && u - levels[above - 1] < levels[above] - u ? above - 1 : above;
}

Feature::Terms Feature::at(double u) const {
  if (kind == table) return {values[level_of(u)], 0, 0};
  if (kind != warp) {
    const double c = std::cos(t * u) / 2, s = std::sin(t * u) / 2;
    return kind == cosine ? Terms{c, -t * s, -t * t * c} : Terms{s, t * c, -t * t * s};
  }
  if (t == 0) return {u, 1, 0};
  if (t > 0) return concave_warp(u, t);
  const Terms mirrored = concave_warp(-u, -t);
  return {-mirrored.value, mirrored.slope, -mirrored.curvature};
}

RowMatrix InputMap::apply(const RowMatrix& points) const {
  if (features.empty()) return points;
  RowMatrix mapped(points.rows(), size());
  for (Index i = 0; i < points.rows(); ++i) {
    for (Index j = 0; j < size(); ++j)
      mapped(i, j) = features[j].at(points(i, features[j].axis)).value;
  }
  return mapped;
}

Matrix InputMap::jacobian(const double* point, Index dimension) const {
  Matrix slopes = Matrix::Zero(size(), dimension);
  for (Index j = 0; j < size(); ++j)
    slopes(j, features[j].axis) = features[j].at(point[features[j].axis]).slope;
  return slopes;
}

RowMatrix InputMap::gradients(const RowMatrix& points, const RowMatrix& by_inputs) const {
  if (features.empty()) return by_inputs;
  RowMatrix by_features(points.rows(), size());
  for (Index i = 0; i < points.rows(); ++i) {
    const Matrix slopes = jacobian(points.row(i).data(), points.cols());
    for (Index j = 0; j < size(); ++j) {
      const Index k = features[j].axis;
      const double squares = slopes.col(k).squaredNorm();
      by_features(i, j) = squares > 0 ? by_inputs(i, k) * slopes(j, k) / squares : not_known;
    }
  }
  return by_features;
}

void InputMap::write(Writer& writer) const {
  writer.integer(size());
  for (const Feature& feature : features) {
    writer.integer(feature.kind);
    writer.integer(feature.axis);
    writer.number(feature.t);
    writer.matrix(feature.levels);
    writer.matrix(feature.values);
  }
}

InputMap InputMap::read(Reader& reader, Index dimension) {
  InputMap map;
  for (Index left = reader.length(); left > 0; --left) {
    Feature feature{static_cast<Feature::Kind>(reader.integer(0, Feature::table)),
                    reader.integer(0, dimension - 1), reader.number(), reader.vector()};
    const Vector& levels = feature.levels;
    feature.values = reader.vector(levels.size());
    Reader::expect((levels.size() > 0) == (feature.kind == Feature::table) &&
                       std::adjacent_find(levels.begin(), levels.end(), std::greater_equal<>()) ==
                           levels.end() &&
                       (feature.kind != Feature::warp || std::abs(feature.t) <= most_warp),
                   "an input's map is out of range");
    map.features.push_back(std::move(feature));
  }
  return map;
}

}  // namespace locum::detail
