#pragma once

#include <atomic>

#include "model/combination.hpp"

namespace locum::detail {

/// Levels of fidelity as one Gaussian process, in the units of the last level's part.
///
/// Component j holds an independent process Z_j, and its mix is a_j times the last one's. The runs
/// of level l observe Σ_{j ≤ l} a_j Z_j, so two levels have the covariance Σ a_j² σ_j² K_j over the
/// processes that both see. The rest is universal kriging, as in process/process.hpp. With one real
/// output, the mean of the levels before each is a term of its trend: that carries the doubt in ρ.
/// See Kennedy and O'Hagan, Biometrika 87 (2000).
class Joint {
 public:
  /// Coarsest first, with posteriors and no links. A projection may only leave inputs out. Nothing
  /// is factorised before its first use.
  Joint(std::vector<Component> levels, Index dimension);
  Joint(const Joint&) = delete;
  Joint& operator=(const Joint&) = delete;
  ~Joint();

  /// Of the last level's errors in values and derivatives, without noise.
  Matrix covariance(const Observations& at, const Context& context) const;
  /// Its diagonal, which is never below the level of rounding.
  Vector variances(const Observations& at, const Context& context) const;
  /// What these would gain on the diagonal against rounding, if they were observed.
  Vector jitter(const Observations& at, const Context& context) const;

  /// The components, with means that also fit `misses` at the last level's observations.
  std::vector<Component> corrected(const Matrix& misses, const Context& context) const;

 private:
  struct Level;
  struct TrendBasis;
  struct Factor;
  struct Query;

  Index last() const;
  /// Between observations of two levels; one past the last stands for the truth.
  Matrix prior_covariance(const Observations& rows, Index row_level, const Observations& cols,
                          Index col_level, const Context& context) const;
  Vector prior_diagonal(const Observations& at, Index level) const;
  /// Observations × terms: each level's monomials, and then the terms for ρ.
  Matrix trend(const Observations& at, Index level, const Context& context) const;
  std::unique_ptr<const Factor> factorise(const Context& context) const;
  const Factor& factor(const Context& context) const;
  Query query(const Observations& at, const Context& context) const;

  std::vector<Level> levels_;
  Index monomials_ = 0;  ///< Of all the levels.
  // Racing threads each factorise and one result is kept, as in `Posterior`.
  mutable std::atomic<const Factor*> factor_{nullptr};
};

/// A component, after those that feed it.
std::vector<Component> levels_up_to(const std::vector<Component>& components, Index last);

}  // namespace locum::detail
