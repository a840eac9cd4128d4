#pragma once

#include <optional>
#include <string>

#include "kriging/covariance_derivatives.hpp"
#include "preprocessing/samples.hpp"

namespace locum::detail {

/// What the caller fixed, in scaled units. Whatever is empty is chosen by likelihood.
struct KrigingSpec {
  std::optional<Kernel> kernel;
  std::optional<bool> separable;
  Vector lengths;
  int degree = 0;
  std::optional<double> noise;  ///< A variance.
  Vector gradient_noise;        ///< Variances, by axis.
  /// Co-kriging and the sampler tune a kernel further, and cannot do that for a blend.
  bool finds_blends = false;

  /// With nothing fixed but a noise that the samples know.
  static KrigingSpec of(const Samples& samples, int degree = 0);
};

enum class Geometry : int {
  given,      ///< The caller's lengths.
  isotropic,  ///< One length.
  guided,     ///< A length per axis, as a power of the size of its gradient component.
  per_axis,   ///< The same, with each length free to differ.
  rotated,    ///< The same again, along the gradients' principal directions.
};

inline constexpr Index most_directions = 4;

/// The discrete choices of a kriging model.
struct Form {
  Kernel kernel = Kernel::matern52;
  bool separable = false;
  Geometry geometry = Geometry::isotropic;
  /// Whether the noise that the caller left open is estimated, or is zero.
  bool noisy_values = true;
  bool noisy_gradients = true;
  /// Without gradients, the length can be shorter along so many oblique directions.
  Index directions = 0;
  /// The kernel for few interactions, with a fitted smoothness: see simd::Shape.
  bool blended = false;

  /// How many lengths and components of directions are fitted, beyond a common length.
  Index free_geometry(Index dimension) const;

  /// Whether it has the same kernel and kind of metric.
  bool is_like(const Form& other) const;

  std::string kernel_name() const;
  std::string metric_name() const;
  std::string name() const;
};

/// The second moments of the gradients, whose leading eigenvectors span the active subspace
/// (Constantine, Active Subspaces, SIAM 2015). Each set has mean 1.
struct GradientMoments {
  Vector by_axis;
  Spectrum principal;  ///< Empty if too few sites have a whole gradient.

  /// Whether the values resolve the inputs well enough to show a bias in the gradients.
  bool can_show_bias;

  explicit GradientMoments(const Samples& samples);
};

/// Places in the vector of continuous parameters. Runs of d follow: each axis's own log length, the
/// columns of the oblique directions W, and each axis's own log gradient noise.
enum Slot : Index {
  log_length,
  power,      ///< M = V diag(m) Vᵀ, with m ∝ (moment + floor)^power.
  log_floor,  ///< Keeps directions that the gradients have not shown.
  log_nugget,
  log_gradient_nugget,
  noise_power,  ///< Gradient noise ∝ (the axis's moment)^noise_power.
  log_gain,
  log_decoupling,      ///< coupling = (1 + decoupling)^-½.
  log_variance,        ///< Used only if a noise is given, which fixes the variance's scale.
  log_oblique_length,  ///< M gains W Wᵀ / length².
  logit_share,  ///< Of a blend. It has no directions, so the first one's slots hold each axis's
                ///< own.
  logit_roughness,
  shared_slots,
};

inline Index direction_slot(Index dimension, Index direction) {
  return shared_slots + (1 + direction) * dimension;
}
inline Index parameter_count(Index dimension) {
  return direction_slot(dimension, most_directions) + dimension;
}

/// The map from parameters to a prior, and back for derivatives.
class Parameterisation {
 public:
  Parameterisation(const KrigingSpec& spec, Form form, const GradientMoments& gradient_moments,
                   bool has_gradients);

  static Vector start(Index dimension);
  /// Unused parameters are held at neutral values by equal bounds.
  std::pair<Vector, Vector> bounds() const;
  /// The process variance, if it is a parameter rather than profiled out.
  std::optional<double> variance(const Vector& parameters) const;

  Prior prior(const Vector& parameters) const;
  /// Adds the chain rule's terms to `gradient`.
  void pull_back(const Vector& parameters, const CovarianceDerivatives& derivatives,
                 Vector& gradient) const;
  /// The negative log prior, whose gradient is added to `gradient`.
  double penalty(const Vector& parameters, Vector& gradient) const;

 private:
  Index dimension() const { return moments_.by_axis.size(); }
  const Vector& moments() const;
  Eigen::ArrayXd log_moments(const Vector& parameters) const;
  /// The eigenvalues m of the metric M, less its oblique part.
  Vector stretch(const Vector& parameters) const;
  /// W / length, a direction a column.
  Matrix oblique_part(const Vector& parameters) const;
  Metric metric(const Vector& parameters) const;
  bool estimates_noise() const { return !spec_.noise && form_.noisy_values; }
  bool estimates_gradient_noise() const {
    return has_gradients_ && spec_.gradient_noise.size() == 0 && form_.noisy_gradients;
  }
  bool estimates_bias() const { return estimates_gradient_noise() && moments_.can_show_bias; }
  bool fixes_variance() const;

  const KrigingSpec& spec_;
  Form form_;
  const GradientMoments& moments_;
  bool has_gradients_;
};

}  // namespace locum::detail
