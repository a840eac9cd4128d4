#pragma once

#include <string>

#include "base/binary.hpp"
#include "base/types.hpp"

namespace locum::detail {

/// The monomials of v = 2x up to a total degree, in graded order. Scaled inputs lie in [-½, ½].
class Monomials {
 public:
  /// Past this, monomials are dependent to rounding on any points.
  static constexpr int highest_degree = 100;

  /// A degree of -1 gives none.
  Monomials(Index dimension, int degree);
  /// How many there would be, without overflow.
  static double size(Index dimension, int degree);

  Index size() const { return count(steps_); }
  Index dimension() const { return dimension_; }
  int degree() const { return degree_; }
  /// Monomial t > 0 is monomial parent(t) times v[axis(t)].
  Index parent(Index t) const { return steps_[t].parent; }
  Index axis(Index t) const { return steps_[t].axis; }

  void evaluate(const double* x, double* out) const;
  /// The derivatives by x[axis], given the values.
  void differentiate(const double* x, const double* values, Index axis, double* out) const;
  /// Points × monomials.
  Matrix matrix(const RowMatrix& points) const;

 private:
  struct Step {
    Index parent, axis;
  };
  Index dimension_;
  int degree_;
  std::vector<Step> steps_;
};

/// A polynomial for each output.
struct Trend {
  Monomials monomials;
  Matrix coefficients;  ///< Monomials × outputs.

  static Trend none(Index dimension, Index outputs) {
    return {Monomials(dimension, -1), Matrix(0, outputs)};
  }

  Index scratch_size() const { return 2 * monomials.size(); }
  /// Adds one point's jet to out[entry][output].
  void add_jet(const double* x, int order, double* out, double* scratch) const;

  void write(Writer& writer) const;
  static Trend read(Reader& reader, Index dimension, Index outputs);
};

/// The polynomials that some observations can tell apart, as orthonormal columns.
struct TrendSpace {
  /// `design` is observations × monomials; its rank is decided by tolerance.
  explicit TrendSpace(Matrix design);

  Index rank() const { return columns.cols(); }
  /// A note for the report if the rank is short, else empty.
  std::string shortfall(int degree) const;

  Matrix columns;       ///< Observations × rank.
  Matrix to_monomials;  ///< Monomials × rank: the least coefficients that give each column.
};

/// Refuses a degree below `lowest`, or one with too many terms for memory.
void require_degree(int degree, int lowest, Index dimension, Index observations);

}  // namespace locum::detail
