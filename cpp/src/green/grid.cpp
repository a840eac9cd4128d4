#include "green/grid.hpp"

#include <algorithm>
#include <cmath>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "locum/green.hpp"

namespace locum::detail::green {
namespace {

/// Collects the nodes near a surface, piece by piece. Lengths are in longest steps from the grid's
/// low corner, so the user's units and origin do not matter.
class Shell {
 public:
  Shell(const Grid& grid, double alpha)
      : grid_(grid), step_(grid.step / grid.step.maxCoeff()), alpha_(alpha), kept_(grid.size()) {}

  Point local(const Point& point) const { return (point - grid_.low) / grid_.step.maxCoeff(); }

  /// Adds the nodes near a piece that lies between `low` and `high`.
  template <class SquaredDistance>
  void add(const Point& low, const Point& high, const SquaredDistance& squared_distance) {
    const Index m = grid_.per_axis;
    std::array<Index, 3> first{}, end{};
    for (int k = 0; k < 3; ++k) {
      const auto within = [&](double at) {
        return static_cast<Index>(std::clamp(at, 0., real(m)));
      };
      first[k] = within((low[k] - alpha_) / step_[k]);
      end[k] = within((high[k] + alpha_) / step_[k] + 1 + slack);
    }
    for (Index x = first[0]; x < end[0]; ++x) {
      for (Index y = first[1]; y < end[1]; ++y) {
        for (Index z = first[2]; z < end[2]; ++z) {
          const Index node = (x * m + y) * m + z;
          if (kept_[node]) continue;
          const Point at = step_.cwiseProduct(Point(real(x), real(y), real(z)));
          kept_[node] = squared_distance(at) <= square(alpha_) * (1 + slack);
        }
      }
    }
  }

  Indices nodes() const {
    Indices result;
    for (Index node = 0; node < grid_.size(); ++node) {
      if (kept_[node]) result.push_back(node);
    }
    return result;
  }

 private:
  /// Rounding must not decide about a node exactly at the limit.
  static constexpr double slack = 1e-12;
  Grid grid_;
  Point step_;
  double alpha_;
  std::vector<bool> kept_;
};

Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// To the plane if the point lies over the triangle, and otherwise to the nearest edge.
double squared_distance_to(const std::array<Point, 3>& corners, const Point& point) {
  const Point normal = cross(corners[1] - corners[0], corners[2] - corners[0]);
  bool over = true;
  double to_edges = infinity;
  for (int i = 0; i < 3; ++i) {
    const Point edge = corners[(i + 1) % 3] - corners[i], offset = point - corners[i];
    const double squared_length = edge.squaredNorm();
    // A sliver's normal is only rounding error, and its edges are all there is of it.
    over = over && normal.norm() > 1e-10 * squared_length && cross(edge, offset).dot(normal) >= 0;
    const double along = squared_length > 0 ? offset.dot(edge) / squared_length : 0;
    to_edges = std::min(to_edges, (offset - std::clamp(along, 0., 1.) * edge).squaredNorm());
  }
  return over ? square((point - corners[0]).dot(normal)) / normal.squaredNorm() : to_edges;
}

Indices near_mesh(const Grid& grid, const Array& vertices,
                  const locum::green::SurfaceOptions& options) {
  Shell shell(grid, options.alpha);
  for (Index t = 0; t < count(options.triangles); ++t) {
    std::array<Point, 3> c;
    for (int i = 0; i < 3; ++i) {
      const Index row = options.triangles[t][i];
      require(row >= 0 && row < vertices.rows(), "triangles must hold rows of points, from 0 to ",
              vertices.rows() - 1, ", but row ", t, " holds ", row);
      c[i] = shell.local(vertices.matrix().row(row));
    }
    shell.add(c[0].cwiseMin(c[1]).cwiseMin(c[2]), c[0].cwiseMax(c[1]).cwiseMax(c[2]),
              [&](const Point& at) { return squared_distance_to(c, at); });
  }
  return shell.nodes();
}

Grid grid_on(const Bounds& box, int per_axis) {
  require_box(box, "box");
  require(per_axis >= 2, "per_axis must be at least 2, not ", per_axis);
  require_memory(56 * std::pow(per_axis, 3), "the grid", "lower per_axis");
  const Point low(box[0].low, box[1].low, box[2].low), high(box[0].high, box[1].high, box[2].high);
  return {low, (high - low) / (per_axis - 1), per_axis};
}

}  // namespace

RowMatrix Grid::positions(const Indices& nodes) const {
  RowMatrix result(count(nodes), 3);
  for (Index i = 0; i < count(nodes); ++i)
    result.row(i) = low + step.cwiseProduct(steps_to(nodes[i]));
  return result;
}

Indices Grid::near(const RowMatrix& points, double alpha) const {
  Shell shell(*this, alpha);
  for (Index i = 0; i < points.rows(); ++i) {
    const Point point = shell.local(points.row(i));
    shell.add(point, point, [&](const Point& at) { return (at - point).squaredNorm(); });
  }
  return shell.nodes();
}

void require_points(const Array& points, const char* name) {
  require(points.cols() == 3 && points.rows() > 0, name,
          " must have shape (n, 3) with n at least 1, not (", points.rows(), ", ", points.cols(),
          ")");
  require_finite(points, name);
}

void require_box(const Bounds& box, const char* name) {
  require(box.size() == 3, name, " must have 3 (low, high) pairs, not ", box.size());
  for (int k = 0; k < 3; ++k) {
    require(box[k].low < box[k].high && std::isfinite(box[k].high - box[k].low), name,
            " must be finite with low below high, but axis ", k, " runs from ", box[k].low, " to ",
            box[k].high);
  }
}

void require_wavenumber(double wavenumber) {
  require(wavenumber >= 0 && std::isfinite(wavenumber),
          "wavenumber must be finite and not negative, not ", wavenumber);
}

}  // namespace locum::detail::green

namespace locum::green {

using namespace detail;
using namespace detail::green;

Array tartan_grid(const Bounds& box, int per_axis) {
  const Grid grid = grid_on(box, per_axis);
  return grid.positions(sequence(0, grid.size()));
}

Array near_surface_nodes(const Array& points, const Bounds& box, int per_axis,
                         const SurfaceOptions& options) {
  require_points(points, "points");
  require(options.alpha > 0 && std::isfinite(options.alpha),
          "alpha must be positive and finite, not ", options.alpha);
  const Grid grid = grid_on(box, per_axis);
  return grid.positions(options.triangles.empty() ? grid.near(points.matrix(), options.alpha)
                                                  : near_mesh(grid, points, options));
}

}  // namespace locum::green
