#pragma once

#include "expansion/part.hpp"
#include "expansion/trend.hpp"
#include "geometry/box_tree.hpp"
#include "locum/least_squares.hpp"

namespace locum::detail {

/// How each local fit is made.
struct MovingRule {
  /// A local fit's matrix has this many rows at most.
  static constexpr double most_terms = 1000;

  Vector scale;  ///< Distances are taken between the points z = scale · x.
  int degree = 2;
  Weight weight = Weight::c2;
  /// The radius ρ at z solves Σ (1 - (|z - z_i| / ρ)⁸)⁴ = neighbours, a smooth count of the sites.
  double neighbours = 0;
  /// A radius beyond this means a gap in the data, and its excess is tripled. Otherwise the fit
  /// there would extrapolate from a thin rim of sites, and lurch as the far side came into view.
  double usual_radius = std::numeric_limits<double>::max();
  /// Whether the radius is raised to 1 where it is less.
  bool floored = false;
  /// Times the total weight, it is added to the local matrix's diagonal, except for the constant.
  double ridge = 0;
};

/// Moving least squares.
class MovingPart final : public Part {
 public:
  static constexpr Index no_site = -1;

  /// `sites` are the points z, which should be in spatial order; `counts` weigh them.
  MovingPart(MovingRule rule, const RowMatrix& sites, Vector counts, RowMatrix values);
  static std::shared_ptr<const Part> read(Reader& reader, Index dimension, Index outputs);

  /// Adds one point's values, as if site `left_out` were not there, and returns the radius used.
  double add_values_without(Index left_out, const double* point, double* out,
                            double* scratch) const;

  Index outputs() const override { return values_.cols(); }
  double nanoseconds() const override;
  Index scratch_size(Index point_count, int order) const override;
  void add_jets(const double* points, Index point_count, int order, double* out,
                double* scratch) const override;
  void write(Writer& writer) const override;

 private:
  template <class Number>
  class LocalFit;
  /// Writes the point's z, and returns the radius that holds the rule's count there.
  double locate(const double* point, Index left_out, double* z) const;
  void add_hessian(const double* z, double radius, double* out) const;

  MovingRule rule_;
  Monomials monomials_;
  BoxTree sites_;
  Vector counts_;
  RowMatrix values_;
};

}  // namespace locum::detail
