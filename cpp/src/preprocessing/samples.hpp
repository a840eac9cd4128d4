#pragma once

#include <memory>
#include <string>

#include "model/frame.hpp"
#include "process/observations.hpp"
#include "validation/holdout.hpp"

namespace locum::detail {

/// Clean data for a fitter: scaled, finite, and with no repeated site.
struct Samples {
  RowMatrix x;  ///< Sites × active inputs, in [-½, ½].
  Matrix y;     ///< Sites × outputs, of about unit spread.
  /// For each output, sites × active inputs with NaN where not known; empty if none is known.
  std::vector<RowMatrix> gradients;
  Vector counts;  ///< The rows merged into each site.

  std::shared_ptr<const Frame> frame;
  Vector scale;  ///< The user's units per unit of each output.
  Vector zero;   ///< Where the user's 0 lies on each output; NaN if that means nothing.
  std::vector<std::string> names;  ///< Of each output; both parts of a complex one have the same.
  bool complex = false;
  /// For co-kriging: empty, or like y, the coarser model's prediction at each site.
  Matrix coarse{};
  /// If replicates show noise, like y: the squares of each site's rows about their mean, summed.
  Matrix scatter{};
  /// The groups in which the validation plan leaves sites out, beside leaving them out singly.
  std::vector<Holdout> holdouts{};
  /// Empty, or like y: the variance of a run's noise at each site, over its usual size.
  Matrix noise{};
  /// That usual size for each output, if the user has given it; else empty.
  Vector known_noise{};
  /// Whether the axes are the user's inputs, rather than combinations of them.
  bool has_own_axes = true;

  Index size() const { return x.rows(); }
  Index dimension() const { return x.cols(); }
  Index outputs() const { return y.cols(); }
  bool has_gradients() const { return !gradients.empty(); }
  /// Whether an input takes only the two ends of its range.
  bool has_two_levels() const;
  /// Values and known gradient components of output 0.
  Index observations() const;

  /// As a process takes them. All the outputs must know the same gradient components.
  Observations observed() const;

  Samples rows(const Indices& which) const;
  Samples columns(const Indices& which) const;
  Samples without_gradients() const;

  /// The columns of each output: one, or a complex pair.
  std::vector<Indices> each_output() const;
  /// The columns, grouped by which of their gradient components are known.
  std::vector<Indices> by_known_gradients() const;
};

/// The RMS of the entries that are not NaN; NaN if all are.
double known_rms(const Eigen::Ref<const Matrix>& values);

}  // namespace locum::detail
