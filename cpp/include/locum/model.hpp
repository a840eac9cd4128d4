#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "locum/api.h"
#include "locum/array.hpp"
#include "locum/options.hpp"
#include "locum/report.hpp"

namespace locum {

namespace detail {
struct ModelState;
}

struct StdOptions : Control {
  /// Whether to speak of a new run, noise included, or of the smooth response behind it.
  bool noise = true;
};

struct SampleOptions : StdOptions {
  std::uint64_t seed = 0;
};

/// A fitted model: always valid, immutable, cheap to copy, and safe to call from many threads.
///
/// Points are one a row, with d = inputs() columns. Results have one row per point; k = outputs().
class LOCUM_API Model {
 public:
  explicit Model(std::shared_ptr<const detail::ModelState> state);
  // No move operations: a moved-from model would not be valid.
  Model(const Model&) = default;
  Model& operator=(const Model&) = default;
  ~Model() = default;

  Index inputs() const;
  /// Columns of a prediction: two for each complex output.
  Index outputs() const;
  const Labels& labels() const;
  const Report& report() const;
  /// The range of each input in the data.
  const Bounds& bounds() const;
  bool has_std() const;
  /// The number to pass for a level of a categorical input. An unknown one is an InputError.
  double level(Index input, const std::string& name) const;

  /// k values a row.
  template <class Derived>
  Eigen::MatrixXd predict(const Eigen::DenseBase<Derived>& points,
                          const Control& control = {}) const {
    return predict(Array(points), control).matrix();
  }
  /// k·d derivatives a row: those of output 0, then those of output 1, ...
  template <class Derived>
  Eigen::MatrixXd gradient(const Eigen::DenseBase<Derived>& points,
                           const Control& control = {}) const {
    return gradient(Array(points), control).matrix();
  }
  /// k·d·d second derivatives a row.
  template <class Derived>
  Eigen::MatrixXd hessian(const Eigen::DenseBase<Derived>& points,
                          const Control& control = {}) const {
    return hessian(Array(points), control).matrix();
  }
  /// k standard deviations a row, about the prediction, if the model `has_std`.
  /// `options` is a Control or a StdOptions.
  template <class Derived, class Options = Control>
  Eigen::MatrixXd std(const Eigen::DenseBase<Derived>& points, const Options& options = {}) const {
    return std(Array(points), options).matrix();
  }
  /// k·d standard deviations a row, laid out as the gradient is.
  template <class Derived>
  Eigen::MatrixXd gradient_std(const Eigen::DenseBase<Derived>& points,
                               const Control& control = {}) const {
    return gradient_std(Array(points), control).matrix();
  }
  /// For m points, the m × m covariance of each output's errors, one above the other.
  template <class Derived>
  Eigen::MatrixXd covariance(const Eigen::DenseBase<Derived>& points,
                             const StdOptions& options = {}) const {
    return covariance(Array(points), options).matrix();
  }
  /// `count` normal draws with that covariance, about the prediction. Each is a row: the k outputs
  /// at point 0, then those at point 1, ...
  template <class Derived>
  Eigen::MatrixXd sample(const Eigen::DenseBase<Derived>& points, Index count,
                         const SampleOptions& options = {}) const {
    return sample(Array(points), count, options).matrix();
  }

  Array predict(const Array& points, const Control& control = {}) const;
  Array gradient(const Array& points, const Control& control = {}) const;
  Array hessian(const Array& points, const Control& control = {}) const;
  Array std(const Array& points, const Control& control = {}) const;
  // A template, so that a braced list still means a Control.
  template <class Options, std::enable_if_t<std::is_base_of_v<StdOptions, Options>, int> = 0>
  Array std(const Array& points, const Options& options) const {
    return spread(points, options);
  }
  Array gradient_std(const Array& points, const Control& control = {}) const;
  Array covariance(const Array& points, const StdOptions& options = {}) const;
  Array sample(const Array& points, Index count, const SampleOptions& options = {}) const;

  /// A new model that knows these runs too, tuned as this one is, in O(N²) operations for each.
  /// `gradients` is empty, or n × k·d with NaN where not known. Kriging models only.
  Model updated(const Array& x, const Array& y, const Array& gradients = {},
                const Control& control = {}) const;

  /// For each point, whether it lies outside the region of the data: beyond the range of an
  /// input, far off a subspace that the data occupy, or in a part that their design leaves empty.
  /// An output that is missing in some runs has its own region, and a point must lie in all.
  std::vector<bool> outside(const Array& points) const;
  /// The same, for these columns of a prediction alone.
  std::vector<bool> outside(const Array& points, const std::vector<Index>& columns) const;

  /// For inner loops: k values and, unless `gradient` is null, k·d derivatives at one point.
  /// Takes no lock and starts no thread. It works in 32 kB of stack; a model that needs more
  /// (hundreds of outputs) allocates once per thread.
  void evaluate(const double* point, double* values, double* gradient = nullptr) const;

  /// Writes the model file atomically.
  void save(const std::filesystem::path& path) const;
  /// The contents of the model file.
  std::string to_bytes() const;

  /// For the library's own use.
  const detail::ModelState& state() const { return *state_; }

 private:
  Array spread(const Array& points, const StdOptions& options) const;

  std::shared_ptr<const detail::ModelState> state_;
};

LOCUM_API Model load(const std::filesystem::path& path);
LOCUM_API Model from_bytes(std::string_view bytes);

}  // namespace locum
