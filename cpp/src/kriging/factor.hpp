#pragma once

#include "kriging/covariance.hpp"

namespace locum::detail {

/// The factorised covariance K = L Lᵀ of some observations, with their trend F.
///
/// P = K⁻¹ - K⁻¹F (FᵀK⁻¹F)⁻¹ FᵀK⁻¹ maps data to weights by generalised least squares.
class KrigingFactor {
 public:
  struct Solution {
    Matrix weights;  ///< P (data - drift_weight · drift): observations × outputs.
    Trend trend;
    Vector squares;  ///< dataᵀ P data for each output.
    double drift_weight = 0;
    /// With one output, P drift / √(driftᵀ P drift): estimating its weight takes this from P.
    Matrix drift_part;
  };

  /// Raises the jitter until the factorisation succeeds.
  KrigingFactor(Covariance covariance, Sites sites, int degree, const Context& context);

  const Covariance& covariance() const { return covariance_; }
  const Sites& sites() const { return sites_; }
  const TrendSpace& trend_space() const { return space_; }
  double jitter() const { return jitter_; }
  /// Observations less the trend's rank.
  Index freedom() const { return lower_.rows() - whitened_.u.cols(); }
  /// log |K| + log |FᵀK⁻¹F|.
  double log_determinant() const;

  /// `drift` is empty, or like `data`; its weight, shared by the outputs, is the most likely one.
  Solution solve(const Matrix& data, const Matrix& drift) const;
  /// The prediction variance of the noise-free process at each point.
  Vector variance(const RowMatrix& points, const Context& context) const;

  /// For each site, its value less the prediction from all observations at other sites, and the
  /// variance of that. Destroys the factor.
  struct LeftOut {
    Matrix residuals;
    Vector variances;
  };
  LeftOut leave_one_out(const Solution& solution, const Context& context) &&;
  /// The lower triangle of P. Destroys the factor.
  Matrix take_projected_inverse();

 private:
  Covariance covariance_;
  Sites sites_;
  Monomials monomials_;
  TrendSpace space_;
  double jitter_;
  Matrix lower_;
  Svd whitened_;  ///< Of L⁻¹F.
};

}  // namespace locum::detail
