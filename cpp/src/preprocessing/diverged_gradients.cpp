// A true steep gradient has company: others lead up to it, or the values around it change as much
// as it implies. That of a diverged adjoint has neither.
#include "preprocessing/diverged_gradients.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "geometry/neighbours.hpp"
#include "preprocessing/repeats.hpp"

namespace locum::detail {
namespace {

/// A true feature this much steeper than its surroundings is so much narrower than the runs'
/// spacing that a run seldom meets it, and no model of the runs could follow it.
constexpr double times_too_steep = 100;

/// The largest known component of a row's gradient. A norm might overflow.
double steepness(const Samples& rows, const Indices& output, Index row) {
  double largest = 0;
  for (const Index o : output) {
    for (const double slope : rows.gradients[o].row(row))
      largest = std::fmax(largest, std::abs(slope));
  }
  return largest;
}

/// The steepest rows, if they are few and a wide gap parts them from the rest.
Indices steep_outliers(const Samples& rows, const Indices& output) {
  constexpr Index fewest_rows = 4, one_in = 5;
  // Gradients that span decades have wide gaps too, but hardly as wide as this.
  constexpr double widest_true_gap = 1e6;
  std::vector<std::pair<double, Index>> sizes;
  for (Index i = 0; i < rows.size(); ++i) {
    if (const double size = steepness(rows, output, i); size > 0) sizes.emplace_back(size, i);
  }
  if (count(sizes) < fewest_rows) return {};
  std::sort(sizes.begin(), sizes.end(), std::greater<>());
  Index few = std::max<Index>(1, count(sizes) / one_in);
  for (; few > 0; --few) {
    const double next = sizes[few].first, least = sizes[count(sizes) - 1 - count(sizes) / 4].first;
    const double gap = std::clamp(next / least, times_too_steep, widest_true_gap);
    if (sizes[few - 1].first > gap * next) break;
  }
  Indices found(few);
  for (Index j = 0; j < few; ++j) found[j] = sizes[j].second;
  return found;
}

/// The steepest slope of the values from a site to its neighbours.
double slope_of_values(const Samples& sites, const KdTree& tree, const Indices& output,
                       Index site) {
  const Index neighbours = 2 * sites.dimension() + 2;
  double steepest = 0;
  for (const Neighbour& near : tree.nearest(sites.x.row(site).data(), 1 + neighbours)) {
    if (near.squared_distance == 0) continue;
    const double change = (sites.y(near.row, output) - sites.y(site, output)).norm();
    steepest = std::max(steepest, change / std::sqrt(near.squared_distance));
  }
  return steepest;
}

}  // namespace

void set_aside_diverged_gradients(Problem& problem, const Samples& rows) {
  if (!rows.has_gradients() || problem.samples.size() < 2) return;
  std::optional<KdTree> tree;
  std::optional<Samples> kept;
  std::vector<std::string> outputs;
  std::set<Index> diverged;
  for (const Indices& output : rows.each_output()) {
    for (const Index row : steep_outliers(rows, output)) {
      if (!tree) tree.emplace(problem.samples.x);
      const double implied =
          slope_of_values(problem.samples, *tree, output, problem.site_of_row[row]);
      if (steepness(rows, output, row) <= times_too_steep * implied) continue;
      if (!kept) kept = rows;
      for (const Index o : output) kept->gradients[o].row(row).setConstant(not_known);
      add_once(outputs, rows.names[output[0]]);
      diverged.insert(row);
    }
  }
  if (!kept) return;
  problem.samples.gradients = merge_sites(*kept, problem.site_of_row).gradients;
  problem.remarks.warn(
      text("the gradient of ", outputs[0],
           outputs.size() > 1 ? text(" (and ", outputs.size() - 1, " more)") : "",
           " was set aside in ", problem.named({diverged.begin(), diverged.end()}), ": it is over ",
           times_too_steep, " times what the other gradients and ",
           "the values suggest, as when an adjoint diverges. The values are used"));
  problem.remarks.names_rows = true;
}

}  // namespace locum::detail
