#pragma once

#include "green/nested_bases.hpp"

namespace locum::detail::green {

/// The matrix e^(−jkR) / R, with boxes that are well apart interacting through their nodes.
class H2Matrix {
 public:
  /// With no targets, the sources are their own. `accuracy` is that of each box's interpolation.
  H2Matrix(const RowMatrix& sources, const RowMatrix& targets, double wavenumber, double accuracy,
           const Context& context);

  SiteValues apply(const SiteValues& x, bool transposed, const Context& context) const;
  Index bytes() const;

 private:
  /// Some of a box's points or nodes, whose fields one thread sums in a fixed order.
  struct Task {
    Index box;
    bool at_nodes;
    Span sites;
  };
  /// Sources or targets, with what acts on them.
  struct Side {
    Links links;
    NestedBases bases;
    std::vector<Task> tasks;
  };

  /// Kernel values in one product.
  double terms() const;
  void require_reach() const;
  void fill_tables();
  /// Entries that a table needs to serve two boxes' nodes; 0 if none can.
  Index table_size(const Box& target, const Box& source) const;
  void run(const Task& task, const Side& to, const Side& from, const SiteValues& charges,
           SiteValues& fields, const Context& context) const;

  double wavenumber_;
  Levels levels_;
  std::vector<Side> sides_;  ///< The sources first and the targets last; they may be one.
  /// By level, the kernel at each whole squared distance in grid steps. The grids of a level join
  /// into one lattice, so a single table translates between all of its boxes.
  std::vector<std::vector<double>> tables_;
};

}  // namespace locum::detail::green
