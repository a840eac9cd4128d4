#pragma once

#include "search/chart.hpp"
#include "search/neighbourhood.hpp"
#include "search/quick_process.hpp"

namespace locum::detail {

/// A local model of some of the aim's columns, which share a prior. It matches the centre's values.
///
/// Each is a Gaussian process, and a lone column has a multiple of a quadratic as its prior mean.
/// The likelihood chooses between plain and logarithmic inputs, and between a length for each and
/// a metric that is turned along a valley.
class Surface {
 public:
  /// If it hardly `matters`, one length serves for all inputs.
  Surface(const Neighbourhood& runs, Indices columns, bool matters, const Context& context);

  const Indices& columns() const { return columns_; }
  Linearised at(const Vector& point) const;
  /// Points × columns: the standard deviations, if the values at `pending` were known too.
  Matrix deviations(const RowMatrix& points, const RowMatrix& pending,
                    const Context& context) const;
  /// A draw of the errors of `at`.
  Linearised draw_errors(const Vector& point, Random& random, const Context& context) const;
  /// The standard deviation of the noise in the first column's values.
  double noise() const { return form_.units[0] * form_.fit.noise(0); }
  bool doubts_slopes() const { return form_.fit.doubts_slopes(); }

 private:
  /// column = the centre's + unit · (process + ρ zᵀ curvature z / 2), at z in the chart.
  struct Form {
    Chart chart;
    Vector units;
    Matrix curvature;  ///< May be empty.
    QuickTuner tuner;
    QuickProcess fit;
    /// Whether the columns are linear, to rounding.
    bool flat;
    /// The fit's, for the data in their own units, so that charts can be compared.
    double cost;
  };

  static Form form_in(const Chart& chart, const Neighbourhood& runs, const Indices& columns,
                      const Context& context);
  void try_turned_metric(const Context& context);

  Indices columns_;
  Form form_;
  std::shared_ptr<const Part> mean_;
  Vector offsets_;
};

}  // namespace locum::detail
