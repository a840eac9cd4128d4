#pragma once

#include <atomic>

#include "process/process.hpp"

namespace locum::detail {

/// A process as a model keeps it. The factor is not stored, which keeps model files O(n); it is
/// rebuilt on first use.
class Posterior {
 public:
  /// The most observations that a posterior holds: their factor takes about 1 GB.
  static constexpr Index most_observations = 12000;

  /// The process variance of each output.
  struct Scale {
    Vector variances;
    /// Whether they are the textbook's dataᵀ P data over the freedom, which more data revise.
    bool profiled = false;
    /// A new run's noise has this share of the nugget's variance. Where the noise is known, it
    /// undoes the calibration of the rest.
    double noise_share = 1;
  };

  Posterior(Prior prior, const Observations& observations, Scale scale, double jitter = 0);
  /// Keeps the factor.
  Posterior(Process process, Scale scale);
  Posterior(const Posterior&) = delete;
  Posterior& operator=(const Posterior&) = delete;
  ~Posterior();
  static std::shared_ptr<const Posterior> read(Reader& reader, Index dimension, Index outputs);

  const Prior& prior() const { return prior_; }
  const Observations& observations() const { return observations_; }
  const Scale& scale() const { return scale_; }
  const Process& process(const Context& context) const;

  /// The same, with all its variances but that of the noise multiplied by a factor.
  std::shared_ptr<const Posterior> widened(double factor) const;

  /// The same, as if values at these points were known too.
  std::shared_ptr<const Posterior> also_knowing(const RowMatrix& points) const;

  void write(Writer& writer) const;

 private:
  Prior prior_;
  Observations observations_;
  Scale scale_;
  double jitter_;
  // Racing threads each factorise and one result is kept: a lock could be left held by a fork.
  mutable std::atomic<const Process*> process_{nullptr};
};

}  // namespace locum::detail
