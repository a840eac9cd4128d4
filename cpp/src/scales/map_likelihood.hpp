#pragma once

// The restricted likelihood of values, as a function of the map of their inputs.
//
// With the cost and Q of kriging/reml.hpp, moving site j in the kernel's space changes the cost by
// G_j = -Σ_i Q_ij a_ij u_ij. Every parameter acts only by moving the sites, so the chain rule gives
// the derivative by each: a length, a warp, or the place of a category's level. Learning such
// places is the latent-variable approach of Zhang, Tao, Chen and Apley, Technometrics 62 (2020).

#include "expansion/input_map.hpp"
#include "expansion/part.hpp"
#include "locum/kernel.hpp"
#include "preprocessing/samples.hpp"

namespace locum::detail {

/// A map with a radial kernel, a length for each feature and a nugget.
struct MapFit {
  InputMap map;
  Kernel kernel = Kernel::matern52;
  /// Empty for a cold start.
  Vector log_lengths{};
  double log_nugget = 0;
  /// With Akaike's charge for each parameter.
  double cost = infinity;
};

enum class Learn : int { nothing, lengths, warps, levels };

/// By axis, whether it has enough distinct values for a warp to be learnt.
std::vector<bool> axes_that_show_warps(const Samples& values);

/// The best fit near `start`. Warps and levels are learnt together with the lengths.
MapFit tune_map(const Samples& values, MapFit start, Learn learn, const Context& context);

/// The predictor of the samples by that fit, as a function of the features.
std::shared_ptr<const Part> predictor_of(const Samples& values, const MapFit& fit,
                                         const Context& context);

}  // namespace locum::detail
