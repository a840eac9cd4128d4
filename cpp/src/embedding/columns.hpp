#pragma once

#include <string>
#include <vector>

#include "locum/options.hpp"

namespace locum::detail {

/// One name per real column of a prediction, as `locum predict` spells them.
inline std::vector<std::string> output_columns(const Labels& labels) {
  if (!labels.complex) return labels.outputs;
  std::vector<std::string> names;
  for (const std::string& name : labels.outputs) {
    names.push_back("re_" + name);
    names.push_back("im_" + name);
  }
  return names;
}

}  // namespace locum::detail
