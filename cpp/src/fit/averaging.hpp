#pragma once

// Model averaging: fits of the same outputs, compared by their cross-validated residuals.

#include "fitting/fitted.hpp"

namespace locum::detail {

struct Entry {
  std::string name;
  Fitted fitted;
  /// Multiplies the score of an entry that must win clearly or not at all.
  double handicap = 1;
  /// Multiplies it too: what the likelihood holds against the entry.
  double unlikeliness = 1;
};

/// Lower is better. RMS alone rests on a few rows, so this is its geometric mean with the mean
/// absolute residual; with what the holdouts show beyond that.
double score_of(const Samples& samples, const Fitted& fitted);

/// The best entry, with all the entries in its `compared`. Cross-validation cannot separate
/// kriging models that score nearly alike, and their errors partly cancel, so up to `most_averaged`
/// of them are averaged.
Fitted average_of_best(const Samples& samples, const std::vector<Entry>& entries,
                       Index most_averaged);

}  // namespace locum::detail
