#pragma once

#include "search/surface.hpp"

namespace locum::detail {

/// The aim's terms about one trial, from a Surface for each output.
class LocalModel {
 public:
  LocalModel(const History& history, Index centre, const Context& context);

  Linearised at(const Vector& point) const;
  /// Points × terms: their standard deviations, if the values at `pending` were known too.
  Matrix deviations(const RowMatrix& points, const RowMatrix& pending = {}) const;
  /// A draw of the errors of `at`.
  Linearised draw_errors(const Vector& point, Random& random) const;
  /// Whether the objective's values scatter by more than rounding.
  bool is_noisy() const;
  bool doubts_slopes() const;
  /// The distance to the furthest run that it rests on.
  double reach() const { return runs_.reach; }

 private:
  Linearised columns_at(const Vector& point) const;

  Neighbourhood runs_;
  const Aim& aim_;
  const Context& context_;
  std::vector<Surface> surfaces_;
};

}  // namespace locum::detail
