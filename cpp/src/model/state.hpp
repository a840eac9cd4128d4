#pragma once

#include "locum/model.hpp"
#include "model/combination.hpp"
#include "model/coverage.hpp"
#include "model/frame.hpp"

namespace locum::detail {

/// The regions of a model's data, found on first use. A copy starts afresh, since its data may
/// change.
class KeptRegion {
 public:
  KeptRegion() = default;
  KeptRegion(const KeptRegion& /*other*/) {}
  KeptRegion& operator=(const KeptRegion&) = delete;
  ~KeptRegion() { delete region_.load(); }

  const std::vector<Coverage>& of(const Frame& frame, const Report& report) const;

 private:
  mutable std::atomic<const std::vector<Coverage>*> region_{nullptr};
};

/// All that a model is.
struct ModelState {
  Labels labels;
  Frame frame;
  /// From scaled inputs to scaled outputs.
  std::shared_ptr<const Combination> surface;
  /// Variance that the parts do not account for, per scaled output; empty if there is no std.
  Vector extra_variance;
  Report report;
  /// The range of each input. Runs that were added later can lie beyond the frame's.
  Bounds bounds = frame.bounds_with(report.x);
  /// What the notes and warnings say, for those who act on a fresh model. These are not saved.
  bool names_rows = false, ill_conditioned = false;
  KeptRegion region{};
};

/// Refuses points that are not finite, or have other columns than the model's inputs, or name no
/// level of a category.
void require_points(const ModelState& model, const Array& points);
[[noreturn]] void refuse_overflow();

}  // namespace locum::detail
