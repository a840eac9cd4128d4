#pragma once

#include <optional>

#include "sampling/journal_format.hpp"

namespace locum::detail {

/// The runs of a study and its pending points: what a sequence of events adds up to.
class Ledger {
 public:
  Ledger(Bounds bounds, LevelNames levels)
      : bounds_(std::move(bounds)), levels_(std::move(levels)) {}

  /// Refuses events that do not fit the bounds, each other or the runs so far.
  void check(const std::vector<Event>& events) const;
  /// The events must have passed `check`.
  void apply(const std::vector<Event>& events);

  const std::vector<Run>& runs() const { return runs_; }
  Array pending() const;
  Array failed() const;

  /// The successful runs, as a model takes them. `gradients` is empty if none is known.
  struct Data {
    Array x, y, gradients;
    bool complex = false, keep_output_axis = false;
  };
  Data data() const;

 private:
  const Run* first_success() const;
  /// Removes the pending point that x is, or is a rounded copy of.
  void settle(const std::vector<double>& x);

  Bounds bounds_;
  LevelNames levels_;
  std::vector<Run> runs_;
  std::vector<std::vector<double>> pending_;
};

}  // namespace locum::detail
