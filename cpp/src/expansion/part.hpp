#pragma once

#include <memory>

#include "base/binary.hpp"
#include "base/context.hpp"
#include "base/types.hpp"

namespace locum::detail {

/// Numbers per output in a jet of this order: the value, then d first derivatives, then d² second
/// ones.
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
  /// Writes the part's kind, then its contents.
  virtual void write(Writer& writer) const = 0;

  /// One row a point, laid out as by `add_jets`.
  RowMatrix jets(const RowMatrix& points, int order, const Context& context) const;
  RowMatrix values(const RowMatrix& points, const Context& context) const {
    return jets(points, 0, context);
  }
};

}  // namespace locum::detail
