#include "model_kinds.hpp"

#include <cmath>

#include "locum/locum.hpp"

namespace locum::test {
namespace {

struct Data {
  Array x, y, gradients;
};

/// Output o is g(Σ_k (k + 1) x_k / d + o), plus `bend` Σ_k x_k², with g the sine or the
/// exponential.
Data data(Index n, Index d, Index outputs, double bend = 1, bool grows = false) {
  Data all{spread(n, d), Array(n, outputs), Array(n, outputs * d)};
  const double rate = grows ? 5 : 2;
  for (Index i = 0; i < n; ++i) {
    for (Index o = 0; o < outputs; ++o) {
      const auto pace = [&](Index k) {
        return rate * static_cast<double>(k + 1) / static_cast<double>(d);
      };
      auto phase = static_cast<double>(o);
      for (Index k = 0; k < d; ++k) phase += pace(k) * all.x(i, k);
      all.y(i, o) = grows ? std::exp(phase) : std::sin(phase);
      for (Index k = 0; k < d; ++k) {
        all.y(i, o) += bend * all.x(i, k) * all.x(i, k);
        all.gradients(i, o * d + k) =
            pace(k) * (grows ? std::exp(phase) : std::cos(phase)) + 2 * bend * all.x(i, k);
      }
    }
  }
  return all;
}

std::map<std::string, Model> fit_kinds() {
  const Data plain = data(21, 2, 1), pair = data(13, 2, 2), wide = data(12, 2, 12);
  const Data ridge = data(12, 3, 1, 0), growth = data(25, 2, 1, 0, true), many = data(1100, 2, 1);
  const Data coarse = data(30, 2, 1, 0.5);
  RbfOptions sparse, complex;
  sparse.kernel = Kernel::wendland_c2;
  sparse.length = {0.08};
  complex.kernel = Kernel::multiquadric;
  complex.labels = {{"width", "height"}, {"S11"}, true, false, {{"unit", "mm"}}};
  KrigingOptions product;
  product.kernel = Kernel::matern52;
  product.separable = true;
  return {{"rbf", Rbf(plain.x, plain.y)},
          {"rbf_complex", Rbf(pair.x, pair.y, complex)},
          {"rbf_sparse", Rbf(many.x, many.y, sparse)},
          {"gimq", Gimq(pair.x, pair.y, pair.gradients)},
          {"kriging", Kriging(pair.x, pair.y)},
          {"kriging_gradients", Kriging(plain.x, plain.y, plain.gradients, product)},
          {"kriging_components", Kriging(wide.x, wide.y, product)},
          {"cokriging", CoKriging({{coarse.x, coarse.y}, {plain.x, plain.y}})},
          {"moving_least_squares", MovingLeastSquares(plain.x, plain.y)},
          {"polynomial", Polynomial(plain.x, plain.y)},
          {"fit_subspace", fit(ridge.x, ridge.y, ridge.gradients)},
          {"fit_transform", fit(growth.x, growth.y)},
          {"constant", Rbf(spread(1, 2), spread(1, 1))}};
}

}  // namespace

Array spread(Index rows, Index cols, Index skipped) {
  // Halton's sequence, for up to four axes.
  const std::vector<Index> bases{2, 3, 5, 7};
  Array points(rows, cols);
  for (Index i = 0; i < rows; ++i) {
    for (Index k = 0; k < cols; ++k) {
      double place = 1;
      for (Index rest = skipped + i + 1; rest > 0; rest /= bases.at(k)) {
        place /= static_cast<double>(bases[k]);
        points(i, k) += place * static_cast<double>(rest % bases[k]);
      }
    }
  }
  return points;
}

const std::map<std::string, Model>& model_kinds() {
  static const std::map<std::string, Model> kinds = fit_kinds();
  return kinds;
}

}  // namespace locum::test
