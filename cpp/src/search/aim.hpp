#pragma once

#include "base/types.hpp"
#include "locum/optimize.hpp"
#include "optimise/sqp.hpp"

namespace locum::detail {

/// What is wanted of the outputs, as terms sign · (output - level): the largest of the first
/// `goals()` is to be least, and the others at most 0. An equality is two terms.
class Aim {
 public:
  struct Term {
    /// Its output's first column, among those that the aim reads.
    Index column;
    double sign, level;
    bool equality;
  };

  /// Refuses what is wrong whatever the outputs are.
  static void check(const OptimizerOptions& options);
  /// For outputs like this run's.
  Aim(const OptimizerOptions& options, const Run& pattern);

  const std::vector<Term>& terms() const { return terms_; }
  Index goals() const { return goals_; }
  Index limits() const { return count(terms_) - goals_; }
  /// The entries of a run's y that it reads, and how many of them make an output.
  const Indices& columns() const { return columns_; }
  Index width() const { return complex_ ? 2 : 1; }

  /// The terms, from the columns.
  Vector at(const Vector& columns) const;
  Linearised at(const Linearised& columns) const;

 private:
  void add(Index output, double low, double high, bool may_be_equal);

  bool complex_;
  Index goals_ = 0;
  Indices columns_;
  std::vector<Term> terms_;
};

}  // namespace locum::detail
