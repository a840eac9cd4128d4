#pragma once

#include "process/covariance.hpp"

namespace locum::detail {

/// The factorised covariance K = L Lᵀ of some observations, with their trend F.
///
/// P = K⁻¹ - K⁻¹F (FᵀK⁻¹F)⁻¹ FᵀK⁻¹ maps data to weights by generalised least squares.
class Process {
 public:
  struct Solution {
    Matrix weights;  ///< P (data - rho · coarse): observations × outputs.
    Trend trend;
    Vector squares;  ///< dataᵀ P data for each output.
    double rho = 0;
    /// With one output, P coarse / √(coarseᵀ P coarse): estimating its weight takes this from P.
    Matrix coarse_part;
  };

  /// Raises the jitter until the factorisation succeeds.
  Process(Prior covariance, Observations sites, int degree, const Context& context);

  const Prior& covariance() const { return covariance_; }
  const Observations& sites() const { return sites_; }
  const TrendSpace& trend_space() const { return space_; }
  double jitter() const { return jitter_; }
  /// Observations less the trend's rank.
  Index freedom() const { return lower_.rows() - whitened_.u.cols(); }
  /// log |K| + log |FᵀK⁻¹F|.
  double log_determinant() const;

  /// `coarse` is empty, or like `data`; its weight, shared by the outputs, is the most likely one.
  Solution solve(const Matrix& data, const Matrix& coarse) const;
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
  Prior covariance_;
  Observations sites_;
  Monomials monomials_;
  TrendSpace space_;
  double jitter_;
  Matrix lower_;
  Svd whitened_;  ///< Of L⁻¹F.
};

}  // namespace locum::detail
