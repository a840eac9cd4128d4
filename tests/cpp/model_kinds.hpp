#pragma once

// Small models of every kind. It uses the public headers alone, so consumers can build it too.

#include <map>
#include <string>

#include "locum/model.hpp"

namespace locum::test {

/// Evenly spread points in the unit cube.
Array spread(Index rows, Index cols, Index skipped = 0);

/// Fitted on the first call. Each has its inputs in the unit cube.
const std::map<std::string, Model>& model_kinds();

}  // namespace locum::test
