#pragma once

#include "process/covariance.hpp"

namespace locum::detail {

/// A Gaussian process conditioned on observations: universal kriging, per unit of process variance.
///
/// With their covariance K = L Lᵀ and their trend F, P = K⁻¹ - K⁻¹F (FᵀK⁻¹F)⁻¹ FᵀK⁻¹ maps data to
/// weights by generalised least squares. For anything else a, with covariances k and trend f, let
/// v = L⁻¹k and u = (FᵀK⁻¹F)^-½ (f - FᵀK⁻¹k). Then cov(a, b) = k(a, b) - vᵀv' + uᵀu'.
/// See Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), 2.7, 5.4.2 and 9.4.
class Process {
 public:
  /// The conditional mean.
  struct Mean {
    Matrix weights;  ///< P (data - rho · coarse): observations × outputs.
    Trend trend;
    Vector squares;  ///< dataᵀ P data for each output.
    /// The likeliest weight of the coarse level, shared by the outputs; 0 if there is none.
    double rho = 0;
    /// With one output, P coarse / √(coarseᵀ P coarse): estimating rho takes this from P.
    Matrix coarse_part;
  };

  /// Observations that are not known, with their v and u, a column each.
  struct Query {
    Observations at;
    Derivatives derivatives;
    Matrix v, u;
  };

  /// For each site, its value less the prediction without its group, and the variance of that.
  /// NaN for a site in no group, and for a group that alone fixes part of the trend.
  struct LeftOut {
    Matrix residuals;
    Vector variances;
  };

  /// Raises the jitter, from `jitter` or else the least that is safe, until K can be factorised.
  Process(Prior prior, Observations observations, const Context& context, double jitter = 0);

  /// The process that also knows the places of these, in O(N²) operations for each.
  Process conditioned_on(const Observations& more, const Context& context) const;

  const Prior& prior() const { return prior_; }
  const Observations& observations() const { return observations_; }
  const TrendSpace& trend_space() const { return space_; }
  double jitter() const { return jitter_; }
  /// Observations less the trend's rank.
  Index freedom() const { return observations_.size() - whitened_.u.cols(); }
  /// log |K| + log |FᵀK⁻¹F|.
  double log_determinant() const;

  /// Of the observations' own data.
  Mean mean() const { return mean(observed(prior_, observations_), observations_.coarse); }
  Mean mean(const Matrix& data, const Matrix& coarse = {}) const;
  std::shared_ptr<const Expansion> predictor(const Mean& mean) const {
    return kriging_expansion(prior_, observations_, mean.weights, mean.trend);
  }

  Query query(Observations at, const Context& context,
              Derivatives derivatives = Derivatives::actual) const;
  /// These leave out the noise of the queries themselves.
  Matrix covariance(const Query& a, const Query& b, const Context& context) const;
  /// For each site, the covariance of its own observations.
  std::vector<Matrix> site_covariances(const Query& query, const Context& context) const;
  /// For a query of values alone. It is never below the level of rounding.
  Vector variance(const Query& query) const { return variance(query.v, query.u); }
  Vector variance(const RowMatrix& points, const Context& context) const;

  /// Cross-validation, for each of several divisions of the sites into groups. It needs no refit,
  /// and destroys the factor.
  using Groups = std::vector<Indices>;
  std::vector<LeftOut> leave_out(const Mean& mean, const std::vector<Groups>& divisions,
                                 const Context& context) &&;
  LeftOut leave_one_out(const Mean& mean, const Context& context) &&;
  /// The lower triangle of P. Destroys the factor.
  Matrix projected_inverse() &&;

 private:
  /// `lower` is the factor, or empty.
  Process(Prior prior, Observations observations, double jitter, Matrix lower,
          const Context& context);
  /// P = K⁻¹ less this times its transpose.
  Matrix trend_part() const;
  /// The v of values at these points.
  Matrix whitened_covariances(const RowMatrix& points, const Context& context) const;
  /// The u of observations, from their trend (one a row) and their v.
  Matrix trend_error(const Matrix& design, const Matrix& v) const;
  Vector variance(const Matrix& v, const Matrix& u) const;

  Prior prior_;
  Observations observations_;
  Monomials monomials_;
  TrendSpace space_;
  double jitter_;
  Matrix lower_;
  Svd whitened_;         ///< Of L⁻¹F.
  Matrix to_monomials_;  ///< From coordinates along its left vectors.
  Panels images_;        ///< The sites in the metric's space.
};

}  // namespace locum::detail
