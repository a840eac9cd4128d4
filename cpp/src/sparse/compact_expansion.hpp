#pragma once

#include "expansion/basis.hpp"
#include "expansion/part.hpp"
#include "expansion/trend.hpp"
#include "geometry/box_tree.hpp"

namespace locum::detail {

/// s(x) = Σ_j weight_j K(z - c_j) + trend(x), with z = T x, for a compact kernel and a diagonal T.
/// It visits only the centres whose support holds the point.
class CompactExpansion final : public Part {
 public:
  /// `centres` are in the metric's space and should be in spatial order. `weights` is n × outputs.
  CompactExpansion(Basis basis, const RowMatrix& centres, const Matrix& weights, Trend trend);
  static std::shared_ptr<const Part> read(Reader& reader, Index dimension, Index outputs);

  Index outputs() const override { return weights_.cols(); }
  double nanoseconds() const override { return 600 + 50 * real(outputs()); }
  Index scratch_size(Index point_count, int order) const override;
  void add_jets(const double* points, Index point_count, int order, double* out,
                double* scratch) const override;
  void write(Writer& writer) const override;

 private:
  void add_values(const double* z, double* out) const;
  /// For order 1 or 2.
  void add_batch(const double* z, BoxTree::Batch& batch, int order, double* out) const;
  /// out += Σ_j factors_j · the weights of the batch's centre j.
  void add_weighted(const BoxTree::Batch& batch, const double* factors, double* out) const;

  Basis basis_;
  BoxTree centres_;
  Matrix weights_;  ///< Rows padded.
  Trend trend_;
};

}  // namespace locum::detail
