#pragma once

#include "sampling/ledger.hpp"
#include "search/scene.hpp"

namespace locum::detail {

/// From a ledger to the next run, of either fidelity.
class Chooser {
 public:
  /// Refuses options that are wrong whatever the runs.
  Chooser(const Bounds& bounds, const OptimizerOptions& options);

  /// Its x and fidelity; none if no new point is found. A NumericalError is noted and got round.
  std::optional<Run> next(const Ledger& ledger, std::vector<std::string>& warnings,
                          const Context& context);
  std::vector<Standing> standings(const Ledger& ledger);
  /// The successful runs, less each that lies close beside a better one of its fidelity.
  Ledger distinct_runs(const Ledger& ledger);
  double spent(const Ledger& ledger) const;

 private:
  /// The runs of one fidelity, with all their columns, and its pending points.
  struct Level {
    bool coarse;
    std::vector<Trial> trials;
    RowMatrix pending;
    /// Each trial's place in the ledger.
    Indices places;
    /// The columns whose gradients were dropped.
    Indices contrary{};
  };
  struct Choice {
    Vector x;
    bool coarse;
  };

  Level level(const Ledger& ledger, bool coarse);
  Index opening_size(const std::vector<Trial>& trials) const;
  History history(const Aim& aim, std::vector<Trial> trials, Index first_step = 0) const;
  /// The search on one level alone. With no aim, it fills space.
  std::optional<Choice> search(const Level& level, const Aim* aim, Index first_step,
                               double runs_left, const Context& context);
  std::optional<Choice> search_both(const Ledger& ledger, const Aim* aim, double left,
                                    const Context& context);

  OptimizerOptions options_;
  Region region_;
  /// Kept, since each takes calls of the constraint.
  RowMatrix pool_;
  std::vector<bool> allowed_;
  bool warned_of_slopes_ = false;
};

}  // namespace locum::detail
