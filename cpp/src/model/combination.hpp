#pragma once

#include "expansion/input_map.hpp"
#include "expansion/linked.hpp"
#include "process/posterior.hpp"

namespace locum::detail {

/// What a component makes of a new run. The numbers are stored in model files.
enum class Role : int {
  unknown = 0,       ///< It was read from a file of version 1.
  fits_runs = 1,     ///< It is conditioned on the values and the gradients.
  fits_values = 2,   ///< The same, but the fit left out the gradients that it was given.
  carries_over = 3,  ///< Its mean stays, as a coarse level's does, and the others fit what is left.
  feeds_next = 4,    ///< A coarse level that the next component's runs inform too; see `Joint`.
};

class DistanceVariance;
class Joint;

/// What follows a part in a model file.
enum class VarianceKind : int { none = 0, posterior = 1, by_distance = 2, as_before = 3 };

/// A part and its place in a model.
struct Component {
  std::shared_ptr<const Part> part;
  /// Model outputs × part outputs; empty for the identity.
  RowMatrix mix;
  /// Of the part's expansion, before any link; null if the method has none.
  std::shared_ptr<const Posterior> posterior;
  /// One over its weight in an average. The members' errors are far from independent, so their
  /// variances are averaged too.
  double variance_factor = 1;
  /// Part inputs × model inputs; empty for the identity.
  RowMatrix projection{};
  Role role = Role::fits_runs;
  /// By model input, what the solver's gradients were multiplied by to suit the values; or empty.
  Vector gradient_factors{};
  /// In place of a projection.
  InputMap map{};
  /// Of the model's inputs: the logarithm of a run's noise variance over the nugget's; or null.
  std::shared_ptr<const Expansion> log_noise{};
  /// In place of a posterior. The levels of a sparse fit follow each other and share one, which
  /// speaks for their sum.
  std::shared_ptr<const DistanceVariance> by_distance{};

  bool has_std() const { return posterior || by_distance; }
  /// Null if there is none.
  const Link* link() const;
  const Expansion* expansion() const;
  /// The part's inputs at the model's.
  RowMatrix inputs(const RowMatrix& points) const;
  Matrix full_mix() const;
  /// What multiplies the nugget at each of the model's points.
  Vector noise_at(const RowMatrix& points, const Context& context) const;
};

/// The sum of components, as a part.
class Combination final : public Part {
 public:
  Combination(std::vector<Component> components, Index dimension, Index outputs);

  const std::vector<Component>& components() const { return components_; }
  /// Of a component and those that feed it; null if none does, or if it feeds another itself.
  const Joint* joint(Index component) const { return joints_[component].get(); }

  /// Whether a component has a `by_distance` that the one before it has not.
  bool starts_levels(Index component) const;
  /// Whether every component has a posterior, as all but the plain variance needs.
  bool is_process() const;

  Index outputs() const override { return outputs_; }
  double nanoseconds() const override;
  Index scratch_size(Index point_count, int order) const override;
  void add_jets(const double* points, Index point_count, int order, double* out,
                double* scratch) const override;
  /// Writes the components alone: combinations do not nest, so there is no kind.
  void write(Writer& writer) const override;

 private:
  /// The jets of a component's own outputs, by the model's inputs.
  void add_unmixed(const Component& component, const double* points, Index point_count, int order,
                   double* out, double* scratch) const;

  void add_mapped(const Component& component, const double* points, Index point_count, int order,
                  double* out, double* scratch) const;

  std::vector<Component> components_;
  std::vector<std::shared_ptr<const Joint>> joints_;
  Index dimension_;
  Index outputs_;
};

}  // namespace locum::detail
