#pragma once

// What the runs so far say of the error everywhere. A stationary kriging model knows where data
// are sparse; its leave-one-out residuals show where the function is harder than it assumed.

#include "expansion/input_map.hpp"
#include "kriging/tuning.hpp"
#include "sampling/study.hpp"

namespace locum::detail {

/// A kriging model of one output, or of a few principal components of many.
struct OutputProcess {
  Prior prior;
  Observations observations;
  std::shared_ptr<const Part> surface{};
  /// Per site: the squared leave-one-out residual over its variance, summed over the columns.
  Eigen::ArrayXd surprise{};
  /// The prediction's variance across the region, summed likewise.
  double spread = 0;

  /// The process variance that the sites near each point call for, and the squared distance to the
  /// nearest, in the kernel's metric.
  struct Local {
    Eigen::ArrayXd variance, gap;
  };
  Local local(const RowMatrix& points, const Context& context) const;

  /// The squared slope, about its mean, and the squared curvature at each point.
  struct Shape {
    Eigen::ArrayXd slope, curvature;
  };
  Shape shape(const RowMatrix& points, const Context& context) const;

  /// At most so many of these axes: those with the shortest lengths, shortest first.
  Indices shortest(Indices axes, Index most) const;
};

struct Survey {
  /// None if no output varies.
  std::vector<OutputProcess> processes;
  /// Whether they are principal components, whose errors add up.
  bool joint = false;
  /// Whether there were too many runs to use them all.
  bool partial = false;
  /// From scaled points to the processes' inputs, in which a category's levels have no order.
  InputMap map{};
};

/// Makes surveys, keeping hyperparameters from one to the next.
class Surveyor {
 public:
  const Survey& survey(const Study& study, const Context& context);

 private:
  const Tuning& tuning(const Samples& samples, const Context& context);

  struct Tuned {
    Index sites = 0;
    Tuning tuning;
  };
  std::map<std::string, Tuned> tuned_;  ///< By the process's name.
  Index surveyed_runs_ = 0;
  Survey survey_;
};

/// The most observations in a survey's model: an ask then takes about a second.
inline constexpr Index most_surveyed = 2500;

}  // namespace locum::detail
