#pragma once

// Restricted maximum likelihood (REML). For data y ~ N(F β, σ² K), integrating out the q
// coefficients β of the trend leaves
//
//   cost = ½ [log |K| + log |FᵀK⁻¹F| + (N - q) log σ² + yᵀP y / σ²] - log prior,
//
// with P as in process/process.hpp. Unless a noise is given, σ² = yᵀP y / (N - q) minimises it.
// Since dP = -P dK P, with w = P y its differential is ½ Σ Q ∘ dK, where Q = P - w wᵀ / σ².
// Dividing gradients by their gain adds the Jacobian, log gain for each. Outputs that share a prior
// add up.
//
// Patterson and Thompson, Biometrika 58 (1971); Harville, Biometrika 61 (1974). Slices for
// gradient-enhanced kriging: Cheng and Zimmermann, arXiv 2204.03562.

#include "kriging/parameters.hpp"
#include "optimise/bfgs.hpp"
#include "process/process.hpp"

namespace locum::detail {

/// The scatter of replicates about their sites' means. It is independent of those, and has the
/// variance of the noise.
struct Replicates {
  explicit Replicates(const Samples& samples);

  /// dataᵀ P data and its freedom, with the scatter's added if there is a nugget to explain it.
  Vector squares(const Process::Mean& mean, double nugget) const {
    return nugget > 0 ? Vector(mean.squares + scatter / nugget) : mean.squares;
  }
  Index freedom(const Process& process) const {
    return process.freedom() + (process.prior().nugget > 0 ? extra_runs : 0);
  }

  Vector scatter;  ///< For each output, the sum of squares.
  Index extra_runs = 0;
};

/// The restricted likelihood of samples, as a product over slices of them that are taken as
/// independent. One slice that holds every site gives the exact likelihood.
class Reml {
 public:
  /// Slices have about `slice_size` observations, and there are at most `most_slices`. Each is a
  /// cluster of near sites; if they cannot cover the data, the first is a random sample instead.
  /// With gradients a slice has too few values to show how well the two agree, so the first can
  /// take `more_values` from other sites.
  Reml(const Samples& samples, const KrigingSpec& spec, Index slice_size, Index most_slices,
       Index more_values = 0);

  /// The observations that it sees.
  Index observations() const { return observations_; }
  Index slices() const { return count(slices_); }
  /// Whether the gradients give directions that this likelihood can judge fairly.
  bool can_rotate() const;

  /// Σ ∇s ∇sᵀ over the sites, for the predictor s that these parameters give.
  Matrix predicted_gradient_moments(Form form, const Vector& parameters,
                                    const Context& context) const;

  /// The negative log posterior. The gradient is set unless it is empty.
  double cost(Form form, const Vector& parameters, Vector& gradient, const Context& context) const;
  /// The local minimum of `cost` near `start`; with no evaluations, just its cost within the
  /// bounds. Hessians are per observation, so that one search can start from another's.
  Minimum minimise(Form form, const Minimum& start, int most_evaluations, const Context& context,
                   double goal = infinity) const;

 private:
  struct Slice {
    Observations observations;
    Replicates replicates;
    /// Learnt from the other sites where they suffice: directions that were fitted to the slice's
    /// own gradients would make them look more predictable than they are.
    GradientMoments moments;
  };

  /// One slice's term of `cost`. Its derivatives are added to `gradient`, unless that is empty.
  double slice_cost(const Slice& slice, Form form, const Vector& parameters, Vector& gradient,
                    const Context& context) const;

  const KrigingSpec& spec_;
  std::vector<Slice> slices_;
  bool has_gradients_;
  bool fair_directions_;
  Index observations_ = 0;
  Index sites_ = 0;
};

/// Whether there are so few gradients that directions fitted to them overfit.
bool directions_overfit(const Samples& samples);

/// A process variance from dataᵀ P data, never quite zero.
inline Vector profiled_variances(const Vector& squares, Index freedom) {
  return (squares / real(std::max<Index>(freedom, 1))).cwiseMax(1e-30);
}

}  // namespace locum::detail
