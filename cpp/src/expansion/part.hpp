#pragma once

#include <memory>

#include "base/binary.hpp"
#include "base/context.hpp"
#include "base/types.hpp"

namespace locum::detail {

/// Numbers per output in a jet of this order: the value, then d slopes, then d² curvatures.
constexpr Index jet_size(int order, Index dimension) {
  return 1 + (order >= 1 ? dimension : 0) + (order >= 2 ? dimension * dimension : 0);
}

/// The tags of parts in the model file.
enum class PartKind : int { expansion = 0, linked = 1, compact = 2, moving = 3 };

/// A function on the scaled inputs. A model is a linear combination of parts.
class Part {
 public:
  /// The most points that one call of `add_jets` takes.
  static constexpr Index block = 16;

  Part() = default;
  Part(const Part&) = delete;
  Part& operator=(const Part&) = delete;
  virtual ~Part() = default;

  virtual Index outputs() const = 0;
  /// The rough cost of one point's values.
  virtual double nanoseconds() const = 0;
  /// The doubles of scratch space that `add_jets` needs.
  virtual Index scratch_size(Index point_count, int order) const = 0;
  /// Adds jets at row-major points to out[point][entry of the jet][output]. Up to order 1 it
  /// neither allocates nor locks. Throws an InputError where a derivative does not exist.
  virtual void add_jets(const double* points, Index point_count, int order, double* out,
                        double* scratch) const = 0;
  /// Turns the variance that the part's Uncertainty gives into that of its outputs.
  virtual void map_variance(const RowMatrix& /*points*/, Matrix& /*variance*/,
                            const Context& /*context*/) const {}
  /// Writes the part's kind, then its contents.
  virtual void write(Writer& writer) const = 0;

  /// One row a point, laid out as by `add_jets`.
  RowMatrix jets(const RowMatrix& points, int order, const Context& context) const;
  RowMatrix values(const RowMatrix& points, const Context& context) const {
    return jets(points, 0, context);
  }
};

/// The variance of a part's outputs about the truth.
class Uncertainty {
 public:
  Uncertainty() = default;
  Uncertainty(const Uncertainty&) = delete;
  Uncertainty& operator=(const Uncertainty&) = delete;
  virtual ~Uncertainty() = default;

  /// Points × outputs, never negative.
  virtual Matrix variance(const RowMatrix& points, const Context& context) const = 0;
  virtual void write(Writer& writer) const = 0;
};

/// A part and its place in a model.
struct Component {
  std::shared_ptr<const Part> part;
  /// Model outputs × part outputs; empty for the identity.
  RowMatrix mix;
  /// Null if the method has none.
  std::shared_ptr<const Uncertainty> uncertainty;
  /// Scales the variance, for a part whose errors are not independent of the others'.
  double variance_factor = 1;
  /// Part inputs × model inputs; empty for the identity.
  RowMatrix projection{};
};

/// The sum of components, as a part.
class Combination final : public Part {
 public:
  Combination(std::vector<Component> components, Index dimension, Index outputs);

  const std::vector<Component>& components() const { return components_; }
  /// Points × outputs, taking the parts' errors as independent.
  Matrix variance(const RowMatrix& points, const Context& context) const;

  Index outputs() const override { return outputs_; }
  double nanoseconds() const override;
  Index scratch_size(Index point_count, int order) const override;
  void add_jets(const double* points, Index point_count, int order, double* out,
                double* scratch) const override;
  /// Writes the components alone: combinations do not nest, so there is no kind.
  void write(Writer& writer) const override;

 private:
  /// The jets of a component's own outputs, by the model's inputs.
  void add_unmixed(const Component& component, const double* points, Index point_count, int order,
                   double* out, double* scratch) const;

  std::vector<Component> components_;
  Index dimension_;
  Index outputs_;
};

}  // namespace locum::detail
