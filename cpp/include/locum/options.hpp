#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "locum/array.hpp"

namespace locum {

/// How a long call runs. Results do not depend on it.
struct Control {
  /// The most threads, LAPACK's work included; 0 uses every core that the process may.
  int threads = 0;
  /// Called now and then, on the calling thread, with the fraction done. Throw to cancel.
  std::function<void(double)> progress;
};

/// What a model's columns mean. Kept in its file.
struct Labels {
  /// One name per input; x0, x1, ... if empty.
  std::vector<std::string> inputs;
  /// One name per output (per pair of columns if complex); y, or y0, y1, ... if empty.
  std::vector<std::string> outputs;
  /// Columns 2j and 2j + 1 of y are the real and imaginary parts of output j.
  bool complex = false;
  /// Python keeps a lone output as a column, (n, 1), rather than (n,).
  bool keep_output_axis = false;
  /// Anything else that should travel with the model.
  std::map<std::string, std::string> metadata;
};

/// The options that every model takes.
struct ModelOptions : Control {
  Labels labels;
  /// Empty, or a label for each row: rows with one label are left out together when the error is
  /// estimated. If empty, such groups are found from the design.
  std::vector<Index> groups{};
};

}  // namespace locum
