#pragma once

#include "expansion/basis.hpp"
#include "expansion/part.hpp"
#include "expansion/trend.hpp"

namespace locum::detail {

/// s(x) = Σ_j weight_j K(z - c_j) - Σ_j derivative_weight_j · ∇K(z - c_j) + trend(x), with z = T x.
/// Nearly every model is one of these; they differ in how they find the weights.
class Expansion final : public Part {
 public:
  /// `centres` (n × d) and `derivative_weights` (n × d for each output, or none) are in the
  /// metric's space. `weights` is n × outputs.
  Expansion(Basis basis, const RowMatrix& centres, const Matrix& weights,
            const std::vector<RowMatrix>& derivative_weights, Trend trend);
  static std::shared_ptr<const Part> read(Reader& reader, Index dimension, Index outputs);

  const Basis& basis() const { return basis_; }
  const Trend& trend() const { return trend_; }
  RowMatrix centres() const { return centres_.unpacked(); }
  Matrix weights() const { return weights_.topRows(centres_.count()); }
  bool has_derivatives() const { return derivative_weights_.count() > 0; }
  RowMatrix derivative_weights(Index output) const;

  /// The sum with one of the same basis and degree, and at least as many outputs.
  std::shared_ptr<const Expansion> plus(const Expansion& other) const;

  Index outputs() const override { return weights_.cols(); }
  double nanoseconds() const override;
  Index scratch_size(Index point_count, int order) const override;
  void add_jets(const double* points, Index point_count, int order, double* out,
                double* scratch) const override;
  void write(Writer& writer) const override;

 private:
  double derivative_weight(Index output, Index centre, Index axis) const {
    return derivative_weights_(output * centres_.padded_count() + centre, axis);
  }
  simd::Sum sum() const;
  void require_derivative(const double* z, int order) const;
  void add_values(const double* z, Index point_count, double* out, double* scratch) const;
  void add_hessians(const double* z, double* out) const;

  Basis basis_;
  Panels centres_;
  Matrix weights_;             ///< Rows padded.
  Panels derivative_weights_;  ///< One output after another, each padded.
  Trend trend_;
  Vector squared_norms_;  ///< Of the centres, where simd::Sum may use them.
};

}  // namespace locum::detail
