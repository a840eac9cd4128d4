#pragma once

#include <atomic>

#include "process/process.hpp"

namespace locum::detail {

/// Kriging variance. The factor is rebuilt on first use, which keeps model files O(n).
class Posterior final : public Uncertainty {
 public:
  /// The most observations that a posterior holds.
  static constexpr Index most_observations = 12000;

  /// `variances` is the process variance of each output.
  Posterior(Prior covariance, Observations sites, int degree, Vector variances);
  ~Posterior() override;
  static std::shared_ptr<const Uncertainty> read(Reader& reader, Index dimension, Index outputs);

  /// The same, as if values at these points were known too.
  std::shared_ptr<const Posterior> also_knowing(const RowMatrix& points) const;

  Matrix variance(const RowMatrix& points, const Context& context) const override;
  void write(Writer& writer) const override;

 private:
  const Process& factor(const Context& context) const;

  Prior covariance_;
  Observations sites_;
  int degree_;
  Vector variances_;
  // Racing threads each factorise and one result is kept: a lock could be left held by a fork.
  mutable std::atomic<const Process*> factor_{nullptr};
};

}  // namespace locum::detail
