#pragma once

#include "sampling/region.hpp"
#include "search/aim.hpp"

namespace locum::detail {

/// One run, as the search sees it.
struct Trial {
  Vector x;  ///< Scaled.
  /// The aim's columns; empty if the run failed.
  Vector y;
  /// Empty, or inputs × columns, by the scaled inputs, with NaN where not known.
  Matrix slopes;
  /// Whether the region holds it. Any other run informs the models, but cannot be the answer.
  bool allowed = true;
  /// How many trials had finished when it was asked for.
  Index asked_after = 0;

  /// The rest is set by History. The excess is the largest over the limits, each in units of its
  /// spread, and is 0 if they are met.
  double objective = infinity, excess = infinity;
  /// The objective, with a charge for the slack that it takes in equalities.
  double merit = infinity;

  bool failed() const { return y.size() == 0; }
  bool usable() const { return allowed && !failed(); }
  bool better_than(const Trial& other) const {
    return std::make_tuple(!usable(), excess, merit) <
           std::make_tuple(!other.usable(), other.excess, other.merit);
  }
};

/// Trials in the order in which they finished, judged by an aim.
class History {
 public:
  /// Trials before `first_step` are not steps of a descent, but may each begin one.
  History(const Region& region, const Aim& aim, std::vector<Trial> trials, Index first_step);

  const Region& region() const { return region_; }
  const Aim& aim() const { return aim_; }
  Index size() const { return count(trials_); }
  const Trial& operator[](Index i) const { return trials_[i]; }
  Index first_step() const { return first_step_; }
  bool has_slopes() const { return has_slopes_; }
  /// How far each of the aim's terms typically varies over the region.
  const Vector& spreads() const { return spreads_; }

  /// Of a trial that succeeded. There are no rows of slopes if it has none.
  Linearised terms_at(Index i) const;
  /// Those that succeeded, best first.
  Indices ranked() const;
  /// These, less each that is within `gap` of an earlier one; at most `most`.
  Indices thinned(const Indices& which, double gap,
                  Index most = std::numeric_limits<Index>::max()) const;
  /// In which any two levels of a category are `level_gap` apart.
  double distance(const Vector& a, const Vector& b) const;
  /// Whether they agree in all integers and categories.
  bool same_choices(const Vector& a, const Vector& b) const;

 private:
  const Region& region_;
  const Aim& aim_;
  std::vector<Trial> trials_;
  Index first_step_;
  bool has_slopes_ = false;
  Vector spreads_;
};

/// The lower of the two middle ones, if their number is even.
double lower_median(Vector values);

}  // namespace locum::detail
