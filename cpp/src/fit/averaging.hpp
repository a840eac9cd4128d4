#pragma once

#include "fitting/fitted.hpp"

namespace locum::detail {

/// Fits of the same outputs, compared by their cross-validated residuals.
class ModelAveraging {
 public:
  /// `handicap` multiplies the entry's score, for one that must win clearly or not at all. Such
  /// an entry cannot win where all the errors are negligible.
  void enter(std::string name, Fitted fitted, double handicap = 1);
  bool empty() const { return entries_.empty(); }

  /// The best entry, with all the entries in its `compared`. Cross-validation cannot separate
  /// kriging models that score nearly alike, and their errors partly cancel, so up to
  /// `most_averaged` of them are averaged.
  Fitted winner(Index most_averaged) const;

  /// Lower is better. RMS alone rests on a few rows, so this is its geometric mean with the mean
  /// absolute residual.
  static double score(const Fitted& fitted);

 private:
  struct Entry {
    std::string name;
    Fitted fitted;
    double score;
  };
  std::vector<Entry> entries_;
};

}  // namespace locum::detail
