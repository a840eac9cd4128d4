#include <algorithm>
#include <cmath>
#include <set>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "locum/designs.hpp"

namespace locum::designs {

using namespace detail;

namespace {

/// Coordinates in eighths.
using Point = std::vector<char>;

/// Distinct points, in the order added.
struct Design {
  std::set<Point> seen;
  std::vector<const Point*> order;

  void add(const Point& point) {
    const auto [place, is_new] = seen.insert(point);
    if (is_new) order.push_back(&*place);
  }

  void add_faces(int dimension, char eighths) {
    for (int k = 0; k < dimension; ++k) {
      Point point(dimension, 4);
      point[k] = eighths;
      add(point);
    }
  }

  /// The full factorial on first, first + step, ..., 8 - first.
  void add_factorial(int dimension, char first, char step) {
    Point point(dimension, first);
    for (int carry = 0; carry < dimension;) {
      add(point);
      for (carry = 0; carry < dimension && point[carry] == 8 - first; ++carry) point[carry] = first;
      if (carry < dimension) point[carry] = static_cast<char>(point[carry] + step);
    }
  }
};

}  // namespace

Array progressive_lattice(int dimension, int level) {
  require(dimension >= 1, "dimension must be at least 1, not ", dimension);
  require(level >= 1 && level <= 7, "level must be from 1 to 7, not ", level);
  const int per_axis = level >= 6 ? 5 : (level >= 4 ? 3 : 2);
  const double size = level <= 2 ? 2.0 * dimension + 1 : std::pow(per_axis, dimension);
  require_memory(size * (9.0 * dimension + 100), text("a lattice of some ", size, " points"),
                 "use a lower level, or a Sampler");

  Design design;
  design.add(Point(dimension, 4));
  design.add_faces(dimension, 8);
  if (level >= 2) design.add_faces(dimension, 0);
  if (level >= 3) design.add_factorial(dimension, 0, 8);
  if (level >= 4) design.add_factorial(dimension, 0, 4);
  if (level >= 5) design.add_factorial(dimension, 2, 4);
  if (level >= 6) design.add_factorial(dimension, 0, 2);
  if (level >= 7) design.add_factorial(dimension, 1, 2);
  return RowMatrix::NullaryExpr(count(design.order), dimension,
                                [&](Index i, Index k) { return (*design.order[i])[k] / 8.0; });
}

}  // namespace locum::designs
