#pragma once

#include "expansion/expansion.hpp"

namespace locum::detail {

/// y = offset + scale · g(shift + stretch · s). An output of one sign that spans decades is often
/// far simpler after a square root or logarithm; g undoes that.
struct Link {
  enum Kind : int { squared, exponential };
  Kind kind = squared;
  double offset = 0, scale = 1, shift = 0, stretch = 1;

  struct Terms {
    double value, slope, curvature, third;
  };
  Terms at(double s) const;
  /// The s that gives y; NaN if there is none.
  double inverse(double y) const;
};

/// A link applied to an expansion with one output.
class Linked final : public Part {
 public:
  Linked(Link link, std::shared_ptr<const Part> inner, Index dimension);
  static std::shared_ptr<const Part> read(Reader& reader, Index dimension, Index outputs);

  const Link& link() const { return link_; }
  const Part& inner() const { return *inner_; }

  Index outputs() const override { return 1; }
  double nanoseconds() const override { return inner_->nanoseconds() + 10; }
  Index scratch_size(Index point_count, int order) const override;
  void add_jets(const double* points, Index point_count, int order, double* out,
                double* scratch) const override;
  void write(Writer& writer) const override;

 private:
  Link link_;
  std::shared_ptr<const Part> inner_;
  Index dimension_;
};

}  // namespace locum::detail
