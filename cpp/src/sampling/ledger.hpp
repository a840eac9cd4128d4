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

  /// Of either fidelity, in the order in which they finished.
  const std::vector<Run>& runs() const { return runs_; }
  /// For each run, how many had finished when it was asked for, or else when it was told.
  const Indices& asked_after() const { return asked_after_; }
  Array pending(bool coarse = false) const;
  Array failed() const;
  /// Null if there is none.
  const Run* first_success() const;
  /// The pending run that x is, or is a rounded copy of; null if there is none.
  const Run* request_near(const std::vector<double>& x) const;

  /// The successful runs, as a model takes them. `gradients` is empty if none is known.
  struct Data {
    Array x, y, gradients;
    bool complex = false, keep_output_axis = false;
  };
  Data data(bool coarse = false) const;
  /// With the labels that a model of them needs. Refuses if no fine run has succeeded.
  ModelOptions labelled(ModelOptions options) const;

 private:
  struct Request {
    Run run;
    Index after;
  };
  /// Its place among the pending, or -1. If `coarse` is given, it has that fidelity.
  Index nearest_request(const std::vector<double>& x, std::optional<bool> coarse) const;
  /// Removes the run's request, and returns its `after`.
  Index settle(const Run& run);

  Bounds bounds_;
  LevelNames levels_;
  std::vector<Run> runs_;
  Indices asked_after_;
  std::vector<Request> pending_;
};

}  // namespace locum::detail
