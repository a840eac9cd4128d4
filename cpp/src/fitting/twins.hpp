#pragma once

#include "base/context.hpp"
#include "preprocessing/samples.hpp"

namespace locum::detail {

/// For each column, whether its output is nearly a multiple of another, as neighbours in a sweep
/// or a field are. The rank cannot tell, since any outputs that outnumber the runs are dependent.
std::vector<bool> twinned_columns(const Samples& samples, const Context& context);

}  // namespace locum::detail
