// The paper's scheme: radial cardinal functions, the degenerate kernel, and the search for nodes.
#include <algorithm>
#include <cmath>

#include "base/context.hpp"
#include "base/memory.hpp"
#include "base/text.hpp"
#include "geometry/panels.hpp"
#include "green/grid.hpp"
#include "linalg/dense.hpp"
#include "locum/green.hpp"
#include "optimise/golden.hpp"

namespace locum::green {

using namespace detail;
using namespace detail::green;

namespace {

/// Singular values below this share of the largest are rounding noise.
constexpr double cutoff = 1e-12;
/// The search stops here, where one decomposition takes seconds.
constexpr Index most_nodes = 2200;
constexpr int most_per_axis = 40;

void require_kernel(Kernel kernel) {
  require(kernel == Kernel::gaussian || kernel == Kernel::inverse_quadratic ||
              kernel == Kernel::inverse_multiquadric || kernel == Kernel::multiquadric,
          "kernel must be gaussian, inverse_quadratic, inverse_multiquadric or multiquadric");
}

void require_shape(const Shape& shape) {
  require_kernel(shape.kernel);
  require(shape.length > 0 && std::isfinite(shape.length),
          "length must be positive and finite, not ", shape.length);
}

void require_room(Index rows) {
  require_memory(8 * sizeof(double) * square(real(rows)), "the dense interpolation",
                 "use fewer points or nodes");
}

/// φ with one row a node and one column a point.
Matrix radial_matrix(const Array& nodes, const Array& points, const Shape& shape) {
  const Point origin = nodes.matrix().row(0);
  const Panels centres((nodes.matrix().rowwise() - origin) / shape.length);
  const RowMatrix queries = (points.matrix().rowwise() - origin) / shape.length;
  Matrix values(centres.padded_count(), queries.rows());
  simd::kernel_loops().kernel_rows({static_cast<int>(shape.kernel), false, 3}, queries.data(),
                                   queries.rows(), centres.data(), values.rows(), values.data(),
                                   values.rows());
  require(values.topRows(nodes.rows()).allFinite(), "length ", shape.length,
          " is too short for these points: the kernel overflows");
  return values.topRows(nodes.rows());
}

/// The truncated SVD of the nodes' own matrix. It is symmetric, so its singular values are the
/// sizes of its eigenvalues, and the eigensolver is the quicker way to them.
Spectrum decompose(const Array& nodes, const Shape& shape) {
  const Spectrum all = symmetric_eigen(radial_matrix(nodes, nodes, shape));
  const double least = cutoff * all.values.cwiseAbs().maxCoeff();
  Indices kept;
  for (Index i = 0; i < all.values.size(); ++i) {
    if (std::abs(all.values[i]) > least) kept.push_back(i);
  }
  return {all.values(kept), all.vectors(every, kept)};
}

/// One row a point. The factors are applied in turn: the inverse itself would lose the digits.
Matrix cardinals(const Group& group, const Spectrum& spectrum, const Shape& shape) {
  Matrix parts =
      product(radial_matrix(group.nodes, group.points, shape), Op::transposed, spectrum.vectors);
  parts.array().rowwise() /= spectrum.values.transpose().array();
  return product(parts, Op::plain, spectrum.vectors, Op::transposed);
}

bool is_translation(const Array& a, const Array& b) {
  if (a.rows() != b.rows()) return false;
  const RowMatrix from_a = a.matrix().rowwise() - a.matrix().row(0);
  const RowMatrix from_b = b.matrix().rowwise() - b.matrix().row(0);
  return (from_a - from_b).cwiseAbs().maxCoeff() <= 1e-14 * from_a.cwiseAbs().maxCoeff();
}

/// Real and imaginary parts.
using ComplexMatrix = std::array<Matrix, 2>;

ComplexMatrix green_matrix(const Array& targets, const Array& sources, double wavenumber,
                           const char* name) {
  ComplexMatrix g{Matrix(targets.rows(), sources.rows()), Matrix(targets.rows(), sources.rows())};
  for (Index j = 0; j < sources.rows(); ++j) {
    for (Index i = 0; i < targets.rows(); ++i) {
      const Point d = targets.matrix().row(i) - sources.matrix().row(j);
      const double r = std::hypot(d[0], d[1], d[2]);
      require(r > 0, "the groups must be well separated, but target ", name, " ", i, " is source ",
              name, " ", j);
      g[0](i, j) = std::cos(wavenumber * r) / (4 * pi * r);
      g[1](i, j) = -std::sin(wavenumber * r) / (4 * pi * r);
    }
  }
  return g;
}

/// Two groups, and what does not change with the radial function.
class Pair {
 public:
  Pair(const Group& targets, const Group& sources, double wavenumber)
      : targets_(targets), sources_(sources) {
    require_points(targets.points, "targets");
    require_points(sources.points, "sources");
    require_points(targets.nodes, "target_nodes");
    require_points(sources.nodes, "source_nodes");
    require_wavenumber(wavenumber);
    require_room(std::max(targets.points.rows() + targets.nodes.rows(),
                          sources.points.rows() + sources.nodes.rows()));
    between_nodes_ = green_matrix(targets.nodes, sources.nodes, wavenumber, "node");
  }

  ComplexMatrix approximation(const Shape& shape) const {
    require_shape(shape);
    Spectrum spectrum = decompose(targets_.nodes, shape);
    const Matrix left = cardinals(targets_, spectrum, shape);
    if (!is_translation(targets_.nodes, sources_.nodes))
      spectrum = decompose(sources_.nodes, shape);
    const Matrix right = cardinals(sources_, spectrum, shape);
    return {product(product(left, between_nodes_[0]), Op::plain, right, Op::transposed),
            product(product(left, between_nodes_[1]), Op::plain, right, Op::transposed)};
  }

  double error(const Shape& shape, const ComplexMatrix& exact) const {
    const ComplexMatrix found = approximation(shape);
    return std::hypot((found[0] - exact[0]).stableNorm(), (found[1] - exact[1]).stableNorm()) /
           std::hypot(exact[0].stableNorm(), exact[1].stableNorm());
  }

 private:
  const Group& targets_;
  const Group& sources_;
  ComplexMatrix between_nodes_;
};

/// Scans lengths from 1 to 32 grid steps, since the error has several dips, and refines the best.
void choose_length(const Pair& pair, const ComplexMatrix& exact, Kernel kernel, double step,
                   NodeChoice& choice, const Context& context) {
  choice.error = infinity;
  const auto error_at = [&](double doublings) {
    context.poll();
    const double length = step * std::exp2(doublings), error = pair.error({kernel, length}, exact);
    if (error < choice.error) {
      choice.error = error;
      choice.length = length;
    }
    return error;
  };
  for (int doublings = 0; doublings <= 5; ++doublings) error_at(doublings);
  const double best = std::log2(choice.length / step);
  golden_section(error_at, best - 1, best + 1, 4);
}

void require_inside(const Array& points, const Bounds& box, const char* name,
                    const char* box_name) {
  require_points(points, name);
  require_box(box, box_name);
  for (Index i = 0; i < points.rows(); ++i) {
    for (int k = 0; k < 3; ++k) {
      const double slack = 1e-6 * (box[k].high - box[k].low);
      require(points(i, k) >= box[k].low - slack && points(i, k) <= box[k].high + slack, name,
              " must lie in ", box_name, ", but row ", i, " does not");
    }
  }
}

}  // namespace

Array cardinal_functions(const Array& points, const Array& nodes, const Shape& shape) {
  const Context context;
  require_points(points, "points");
  require_points(nodes, "nodes");
  require_shape(shape);
  require_memory(5 * sizeof(double) * real(nodes.rows()) * real(nodes.rows() + points.rows()),
                 "the dense interpolation", "use fewer points or nodes");
  return cardinals({points, nodes}, decompose(nodes, shape), shape);
}

ComplexVector degenerate_approximation(const Group& targets, const Group& sources,
                                       double wavenumber, const Shape& shape) {
  const Context context;
  const ComplexMatrix g = Pair(targets, sources, wavenumber).approximation(shape);
  ComplexVector entries;
  entries.reserve(g[0].size());
  for (Index i = 0; i < g[0].rows(); ++i) {
    for (Index j = 0; j < g[0].cols(); ++j) entries.emplace_back(g[0](i, j), g[1](i, j));
  }
  return entries;
}

double interpolation_error(const Group& targets, const Group& sources, double wavenumber,
                           const Shape& shape) {
  const Context context;
  const Pair pair(targets, sources, wavenumber);
  return pair.error(shape, green_matrix(targets.points, sources.points, wavenumber, "point"));
}

NodeChoice fewest_nodes(const Array& targets, const Array& sources, const Bounds& target_box,
                        const Bounds& source_box, double wavenumber, const SearchOptions& options) {
  require_inside(targets, target_box, "targets", "target_box");
  require_inside(sources, source_box, "sources", "source_box");
  require_wavenumber(wavenumber);
  require_kernel(options.kernel);
  require(options.tolerance > 0 && options.tolerance < 1, "tolerance must be between 0 and 1, not ",
          options.tolerance);
  require_room(std::max(targets.rows(), sources.rows()));
  bool apart = false;
  double side = 0;
  for (int k = 0; k < 3; ++k) {
    const Interval a = target_box[k], b = source_box[k];
    apart = apart || a.high < b.low || b.high < a.low;
    side = std::max({side, a.high - a.low, b.high - b.low});
  }
  require(apart, "target_box and source_box must be well separated, but they touch or overlap");

  const Context context(options);
  const ComplexMatrix exact = green_matrix(targets, sources, wavenumber, "point");
  double least_error = infinity;
  for (int m = 2; m <= most_per_axis; ++m) {
    const auto group = [&](const Array& points, const Bounds& box) -> Group {
      return {points,
              options.near_surface ? near_surface_nodes(points, box, m) : tartan_grid(box, m)};
    };
    const Group to = group(targets, target_box), from = group(sources, source_box);
    if (std::max(to.nodes.rows(), from.nodes.rows()) > most_nodes) break;
    NodeChoice choice{m, 0, 0, to.nodes, from.nodes};
    choose_length(Pair(to, from, wavenumber), exact, options.kernel, side / (m - 1), choice,
                  context);
    if (choice.error <= options.tolerance) return choice;
    least_error = std::min(least_error, choice.error);
    context.advance(std::max(0.0, std::log(least_error) / std::log(options.tolerance)));
  }
  throw InputError(text("tolerance ", options.tolerance,
                        " is beyond reach: the least error with up to ", most_nodes, " nodes and ",
                        most_per_axis, " per axis is ", least_error,
                        "; use smaller groups, or move them apart"));
}

}  // namespace locum::green
