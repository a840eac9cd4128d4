#include "green/basis.hpp"

#include <cmath>

#include "locum/green.hpp"
#include "simd/helmholtz_loops.hpp"
#include "simd/kernel_loops.hpp"

namespace locum::detail::green {
namespace {

/// The product of the first `rows` rows with a vector. Boxes are built in parallel, so this file
/// keeps away from LAPACK and its threads.
Vector dots(const RowMatrix& a, Index rows, const Vector& b) {
  Vector result = Vector::Zero(rows);
  simd::kernel_loops().add_dots(a.data(), rows, a.cols(), b.data(), 1, 0, a.cols(), result.data());
  return result;
}

/// A growing orthonormal basis for the waves of the chosen nodes: Gram–Schmidt with pivoting.
class Selection {
 public:
  Selection(const RowMatrix& point_waves, RowMatrix node_waves)
      : points_(point_waves),
        nodes_(std::move(node_waves)),
        point_errors_(points_.rowwise().squaredNorm()),
        node_errors_(nodes_.rowwise().squaredNorm()),
        directions_(std::min(nodes_.rows(), nodes_.cols()), nodes_.cols()),
        point_parts_(directions_.rows(), points_.rows()),
        triangle_(directions_.rows(), directions_.rows()) {}

  /// Adds the worst-interpolated node until no point's error exceeds `accuracy`; false if the nodes
  /// have nothing more to give first.
  bool reach(double accuracy, const Context& context) {
    const double least_gain = accuracy / 10;
    while (point_errors_.maxCoeff() > square(accuracy)) {
      Index worst = 0;
      if (node_errors_.maxCoeff(&worst) <= square(least_gain)) return false;
      if (count(chosen_) == directions_.rows()) return false;
      add(worst, least_gain);
      context.poll();
    }
    return true;
  }

  const Indices& chosen() const { return chosen_; }

  /// The least-squares weights, by back substitution.
  RowMatrix weights() const {
    const Index rank = count(chosen_), n = points_.rows();
    RowMatrix result = point_parts_.topRows(rank);
    for (Index p = rank - 1; p >= 0; --p) {
      const Vector later = -triangle_.row(p).segment(p + 1, rank - p - 1);
      double* row = &result(p, 0);
      simd::helmholtz_loops().add_rows(row + n, later.size(), n, later.data(), row);
      result.row(p) /= triangle_(p, p);
    }
    return result;
  }

 private:
  /// Removes from `waves` its parts along the directions, and returns them.
  Vector project_out(Vector& waves) const {
    const Vector negated = -dots(directions_, count(chosen_), waves);
    simd::helmholtz_loops().add_rows(directions_.data(), negated.size(), waves.size(),
                                     negated.data(), waves.data());
    return -negated;
  }

  void add(Index node, double least_gain) {
    const Index p = count(chosen_);
    Vector direction = nodes_.row(node);
    // Twice, to stay orthogonal in spite of cancellation.
    triangle_.col(p).head(p) = project_out(direction);
    triangle_.col(p).head(p) += project_out(direction);
    triangle_(p, p) = direction.norm();
    node_errors_[node] = 0;
    if (triangle_(p, p) < least_gain) return;  // Its tracked error was only rounding.
    direction /= triangle_(p, p);
    directions_.row(p) = direction;
    point_parts_.row(p) = dots(points_, points_.rows(), direction);
    point_errors_ -= point_parts_.row(p).cwiseAbs2();
    node_errors_ -= dots(nodes_, nodes_.rows(), direction).cwiseAbs2();
    chosen_.push_back(node);
  }

  const RowMatrix& points_;
  RowMatrix nodes_;
  Vector point_errors_;  ///< Squared, as are the nodes'.
  Vector node_errors_;
  RowMatrix directions_;
  RowMatrix point_parts_;  ///< Along each direction, one row a direction.
  RowMatrix triangle_;     ///< The same for the chosen nodes.
  Indices chosen_;
};

/// Fine enough that the nodes on the faces alone outnumber the waves about threefold.
Grid grid_for(const Harmonics& harmonics) {
  const Index steps = 7 * harmonics.degree() / 10 + 1;
  return {Point::Constant(-0.5), Point::Constant(1 / real(steps)), steps + 1};
}

}  // namespace

Resolution::Resolution(double wavenumber, double accuracy)
    : accuracy(accuracy),
      harmonics(wavenumber, accuracy / 2),
      grid(grid_for(harmonics)),
      usual_nodes(harmonics.size() / 3) {}

Basis near_surface_basis(const RowMatrix& points, const Resolution& resolution,
                         const Context& context) {
  const RowMatrix point_waves = resolution.harmonics.at(points);
  // Around a wire or a speck the paper's reach can hold too few nodes.
  for (double alpha = locum::green::SurfaceOptions().alpha;; alpha *= 2) {
    const Indices near = resolution.grid.near(points, alpha);
    Selection selection(point_waves, resolution.harmonics.at(resolution.grid.positions(near)));
    if (selection.reach(resolution.accuracy, context)) {
      Basis basis{selection.chosen(), selection.weights()};
      for (Index& node : basis.nodes) node = near[node];
      return basis;
    }
    if (count(near) == resolution.grid.size()) {
      throw NumericalError("rounding keeps the interpolation from its accuracy; raise tolerance");
    }
  }
}

}  // namespace locum::detail::green
