#pragma once

#include "fitting/fitted.hpp"
#include "locum/kriging.hpp"
#include "preprocessing/problem.hpp"

namespace locum::detail {

/// How a level takes the one before.
enum class Coupling : int {
  joint,      ///< As one process, output by output.
  recursive,  ///< Its mean is taken as it is, and the level's own kriging fits what is left.
};

/// The one form for all the levels, given their samples.
Coupling choose_coupling(const std::vector<Problem>& levels, bool one_response);

/// Kriging of one level by itself.
Fitted fit_alone(const Samples& samples, const KrigingOptions& options, const Context& context);

/// The fit of a level, given that of the level before, whose axes are among its own. `gaps`, which
/// the designs of the levels before leave, are carried over to it.
Fitted add_level(const Fitted& before, const Samples& coarse_samples, const Samples& samples,
                 Coupling coupling, bool is_finest, const std::vector<double>& frequencies,
                 const KrigingOptions& options, std::vector<Component>& gaps,
                 const Context& context);

}  // namespace locum::detail
