#pragma once

#include "validation/data_region.hpp"

namespace locum::detail {

/// What kind of thing an input is, in the user's units. It is continuous if it has neither.
struct InputKind {
  std::vector<double> levels;  ///< Of a category, increasing.
  double period = 0;
};

/// The user's units. Inside a model, each input that varies is mapped from its range to [-½, ½],
/// and outputs are (y - offset) / scale.
class Frame {
 public:
  /// `active` lists the inputs that vary.
  Frame(Bounds bounds, Indices active, Vector offset, Vector scale,
        std::vector<InputKind> kinds = {});
  /// The frame of the inputs `x` and outputs `y`. Complex pairs share a scale. Without `centred`,
  /// only a constant output has an offset, since a model with no constant term depends on it.
  static Frame of(const Array& x, const Array& y, bool complex, bool centred);

  Index inputs() const { return count(bounds_); }
  Index dimension() const { return count(active_); }
  Index outputs() const { return offset_.size(); }
  const Bounds& bounds() const { return bounds_; }
  const Indices& active() const { return active_; }
  /// The midpoint and the width of each active input's range.
  const Vector& centre() const { return centre_; }
  const Vector& width() const { return width_; }
  std::vector<Axis> axes() const;
  /// By input.
  const std::vector<InputKind>& kinds() const { return kinds_; }
  /// Whether no input is categorical or periodic.
  bool is_plain() const { return is_plain_; }
  const Vector& offset() const { return offset_; }
  const Vector& scale() const { return scale_; }

  /// The bounds, widened to hold the points.
  Bounds bounds_with(const Array& points) const;

  void scale_point(const double* point, double* scaled) const {
    for (Index k = 0; k < dimension(); ++k)
      scaled[k] = (point[active_[k]] - centre_[k]) / width_[k];
  }
  /// This one also brings a periodic input to within half a period of its centre.
  RowMatrix scale_points(const Array& points) const;

  /// A user's `length` (one, or one per input) along each scaled axis.
  Vector scale_lengths(const std::vector<double>& lengths) const;
  /// The reverse, as one row; an input that does not vary gets 1.
  Array user_lengths(const Vector& lengths) const;

 private:
  Bounds bounds_;
  Indices active_;
  std::vector<InputKind> kinds_;
  bool is_plain_;
  Vector centre_, width_, offset_, scale_;
};

/// False also for values that differ by rounding alone.
bool varies(Interval range);

/// Refuses lengths that are not positive and finite, or neither one nor one per input.
void require_lengths(const std::vector<double>& lengths, Index inputs, const char* name = "length");

}  // namespace locum::detail
