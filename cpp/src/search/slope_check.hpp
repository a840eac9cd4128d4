#pragma once

#include "search/history.hpp"

namespace locum::detail {

/// Drops the gradients of each column whose values nearly always fall where they say "rise", as
/// from an adjoint of the wrong sign, and returns those columns. A model can discount a noise or a
/// bias, but not that.
Indices drop_contrary_slopes(std::vector<Trial>& trials);

}  // namespace locum::detail
