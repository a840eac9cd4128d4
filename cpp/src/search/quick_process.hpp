#pragma once

// Kriging for a model that serves one step. It maximises the restricted likelihood of
// kriging/reml.hpp, but over one kernel, a length per axis and a few noises, in a fixed and small
// number of factorisations.

#include "process/process.hpp"

namespace locum::detail {

struct QuickProcess {
  Process process;
  Process::Mean mean;
  /// The negative log posterior.
  double cost;
  /// The log of each length, and then of each noise.
  Vector parameters;

  /// The process's standard deviation, by column of the data.
  Vector deviations() const;
  /// That of the noise in a value.
  double noise(Index column) const;
  /// Whether the gradients do not quite agree with the values.
  bool doubts_slopes() const;
};

/// Values without noise, on which a QuickProcess may be conditioned.
inline Observations exactly_at(const RowMatrix& points) {
  Observations sites = Observations::at(points);
  sites.noise = Vector::Zero(points.rows());
  return sites;
}

struct QuickOptions {
  Kernel kernel = Kernel::gaussian;
  int degree = 0;
  /// The length expected, as a multiple of the sites' reach.
  double length = 2;
  /// Whether the data are differences from a centre, of which the small ones matter most.
  bool local = true;
  /// Empty, or the kernel's metric, of which only the size is then tuned.
  Matrix shape{};
};

/// The sites should reach about 1 from the origin, and the columns of data share the prior.
class QuickTuner {
 public:
  QuickTuner(Observations observations, QuickOptions options);

  const Observations& observations() const { return observations_; }
  const QuickOptions& options() const { return options_; }

  /// With the expected length, and no noise.
  QuickProcess first_guess(const Context& context) const;
  /// The best of a few common lengths and noises.
  QuickProcess scan(const Context& context) const;
  /// With a length for each axis. There must be no shape.
  QuickProcess refine(QuickProcess start, const Context& context) const;

  QuickProcess at(const Vector& parameters, const Context& context) const;
  /// The cost, and its gradient.
  double cost(const Vector& parameters, Vector& gradient, const Context& context) const;

 private:
  double penalty(const Vector& parameters, Vector& gradient) const;

  Observations observations_;
  QuickOptions options_;
  /// Sites × noises: each noise's share of the variance of a site's value, and of its gradient.
  Matrix value_shares_, slope_shares_;
  /// Each gradient component's share of that.
  Vector axis_shares_;
};

}  // namespace locum::detail
