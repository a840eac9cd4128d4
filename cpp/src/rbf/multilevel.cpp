// Each level thins the sites to a spacing, and interpolates the residual there with a support of a
// few spacings; the next halves the spacing. So every system is sparse and well conditioned however
// uneven the data, the first level bridges gaps, and two close sites that disagree disturb only
// their own neighbourhood.
//
// Two models are carried side by side, as twice the columns: the one returned, and one that never
// sees the held-out sites. Those come last in each factorisation, which then serves both.
#include "rbf/multilevel.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/memory.hpp"
#include "base/random.hpp"
#include "base/text.hpp"
#include "least_squares/polynomial.hpp"
#include "sparse/compact_expansion.hpp"
#include "sparse/factor.hpp"
#include "sparse/iteration.hpp"
#include "sparse/thinning.hpp"

namespace locum::detail {
namespace {

constexpr Index most_held = 1000;
/// The first level is dense, its support spans the data, and it is at most this many spacings.
constexpr double first_overlap = 40;
/// Later supports are this many spacings, or fewer if they would hold too many sites. A wide one
/// gains accuracy on smooth data, and rings on rough data.
constexpr double smooth_overlap = 8, rough_overlap = 4;
constexpr double most_neighbours = 80;
/// Data are rough at a spacing if its level leaves more than this share of the held-out error.
/// A continuous slope would leave a quarter, and a kink about a third.
constexpr double rough_share = 0.6;
/// A residual below this, in standard deviations, counts as interpolated.
constexpr double negligible = 1e-10;
/// Enough to reach the distance at which sites are merged.
constexpr int most_levels = 48;

/// The more dimensions, the less that short supports add to the first level's accuracy.
Index most_first_sites(Index dimension) {
  return dimension <= 2 ? 800 : (dimension == 3 ? 2500 : 6000);
}

/// One level's sites, in spatial order, and the residuals to fit there.
struct Level {
  RowMatrix x;
  Matrix values;
  Vector counts;
  std::vector<bool> held;

  Level rows(const Indices& which) const {
    Level part{x(which, every), values(which, every), counts(which), {}};
    for (const Index row : which) part.held.push_back(held[row]);
    return part;
  }
  Level sorted() const { return rows(spatial_order(x)); }
};

/// The clusters' centroids, with their mean residuals.
Level cluster_means(const Level& all, const Clusters& clusters) {
  Level means = all.rows(clusters.seeds);
  for (Index i = 0; i < all.x.rows(); ++i) {
    const Index c = clusters.of_point[i];
    if (c == Clusters::none || clusters.seeds[c] == i) continue;
    means.counts[c] += all.counts[i];
    const double share = all.counts[i] / means.counts[c];
    means.x.row(c) += share * (all.x.row(i) - means.x.row(c));
    means.values.row(c) += share * (all.values.row(i) - means.values.row(c));
  }
  return means;
}

Indices rows_above(const Eigen::Ref<const Matrix>& values, double threshold) {
  Indices rows;
  for (Index i = 0; i < values.rows(); ++i) {
    if (values.row(i).cwiseAbs().maxCoeff() > threshold) rows.push_back(i);
  }
  return rows;
}

/// Chooses a later level's support radius. Where supports seldom meet, it also drops the sites
/// whose weights would be 0.
double choose_support(Level& level, double spacing, bool rough) {
  const BoxTree tree(level.x);
  double radius = (rough ? rough_overlap : smooth_overlap) * spacing,
         neighbours = mean_neighbours(level.x, tree, radius);
  while (neighbours > most_neighbours) {
    radius *= 0.95;
    neighbours = mean_neighbours(level.x, tree, radius);
  }
  if (neighbours < 8) {
    const Indices starts = rows_above(level.values, negligible);
    level = level.rows(connected_rows(level.x, tree, radius, starts)).sorted();
  }
  return radius;
}

Matrix solve_level(const Level& level, const Basis& basis, double smoothing,
                   const Context& context) {
  const RowMatrix z = basis.metric.apply(level.x);
  Indices last;
  for (Index i = 0; i < z.rows(); ++i) {
    if (level.held[i]) last.push_back(i);
  }
  const Index n = z.rows(), outputs = level.values.cols() / 2;
  const Vector ridge = smoothing * level.counts.cwiseInverse();
  const auto require_room = [&](double bytes) {
    require_memory(bytes, text("a sparse level of ", n, " points"),
                   "use fewer points, or give a short length");
  };
  // From three dimensions on, factorising takes n² operations or more, and iterating n an output.
  if (z.cols() >= 3 &&
      n > std::max(most_first_sites(z.cols()), 4000 * std::min<Index>(outputs, 25))) {
    require_room(real(n) * (12 * most_neighbours + 80 * real(outputs)));
    std::optional<Matrix> weights = solve_by_iteration(z, basis.shape(), ridge, level.values, last,
                                                       outputs, negligible / 10, context);
    if (weights) return *std::move(weights);
  }
  const Dissection structure(z, last, context);
  require_room(structure.bytes());
  return SparseFactor(structure, z, basis.shape(), ridge, context)
      .solve(level.values, outputs, context);
}

std::shared_ptr<const Part> level_part(const Level& level, const Basis& basis,
                                       const Matrix& weights) {
  return std::make_shared<CompactExpansion>(basis, basis.metric.apply(level.x), weights,
                                            Trend::none(basis.dimension(), weights.cols()));
}

/// The fit as it grows, level by level.
class Ladder {
 public:
  /// `samples` are in spatial order.
  Ladder(const Samples& samples, const Indices& held, const MultilevelSpec& spec,
         const Context& context)
      : spec_(spec),
        held_(held),
        outputs_(samples.outputs()),
        left_{samples.x, samples.y.replicate(1, 2), samples.counts,
              std::vector<bool>(samples.size())} {
    for (const Index row : held) left_.held[row] = true;
    if (spec.degree >= 0) {
      const Fitted whole = fit_polynomial(samples, spec.degree);
      const Fitted blind = fit_polynomial(samples.rows(all_but(held, samples.size())), spec.degree);
      left_.values.leftCols(outputs_) -= whole.components[0].part->values(samples.x, context);
      left_.values.rightCols(outputs_) -= blind.components[0].part->values(samples.x, context);
      fitted_.components = whole.components;
      fitted_.notes = whole.notes;
    }
  }

  /// The best fit, with residuals at the held-out sites alone. Its levels' radii are in `radii`.
  Fitted climb(const Context& context) {
    const Index n = left_.x.rows(), d = left_.x.cols();
    const Thinner thinner(left_.x, left_.held, context);
    const double diagonal = std::sqrt(real(d));
    double spacing = diagonal / first_overlap;
    Clusters clusters = thinner.thin(spacing, context);
    // A first level that smooths needs some tens of points to each mean.
    const Index most =
        spec_.smooths ? std::min(most_first_sites(d), 10 + n / 40) : most_first_sites(d);
    while (count(clusters.seeds) > most) {
      spacing *= std::pow(1.5, 1 / real(d));
      clusters = thinner.thin(spacing, context);
    }
    Fitted best;
    bool rough = false;
    for (int number = 0; number < most_levels; ++number) {
      // Single values of rough data would alias the detail that later levels are for.
      const bool means = spec_.smooths || rough;
      Level level = (means ? cluster_means(left_, clusters) : left_.rows(clusters.seeds)).sorted();
      const double radius = number == 0 ? diagonal : choose_support(level, spacing, rough);
      const double share = real(count(clusters.seeds)) / real(n), done = 0.9 * square(share);
      const Eigen::ArrayXd before = held_errors();
      if (level.x.rows() > 0) add_level(level, radius, context.stage(done / 2, done));
      rough = number > 0 && (held_errors() > rough_share * before).all();

      fitted_.residuals = left_.values(held_, Eigen::indexing::lastN(outputs_));
      // The error may stall and fall again, once the spacing resolves some finer detail.
      if (number == 0 || !spec_.smooths || fitted_.error() < best.error()) best = fitted_;
      if (count(clusters.seeds) == n || miss() <= negligible) break;
      // A level has up to eight times the sites of the last. Once most are in, only close pairs are
      // left, and the steps lengthen.
      spacing /= std::pow(2, std::min(1.0, 3 / real(d))) * (share > 0.75 ? 2 : 1);
      clusters = thinner.thin(spacing, context);
    }
    return best;
  }

  double miss() const { return left_.values.leftCols(outputs_).cwiseAbs().maxCoeff(); }
  const std::vector<double>& radii() const { return radii_; }

 private:
  Eigen::ArrayXd held_errors() const {
    return Matrix(left_.values(held_, Eigen::indexing::lastN(outputs_)))
        .colwise()
        .norm()
        .transpose();
  }

  void add_level(const Level& level, double radius, const Context& context) {
    const Basis basis{spec_.kernel, Metric::isotropic(level.x.cols(), radius)};
    const Matrix weights = solve_level(level, basis, spec_.smoothing, context);
    left_.values -= level_part(level, basis, weights)->values(left_.x, context);
    if (!left_.values.allFinite()) throw NumericalError("a level's system is singular");
    fitted_.components.push_back(
        {level_part(level, basis, weights.leftCols(outputs_)), {}, nullptr});
    radii_.push_back(radius);
  }

  MultilevelSpec spec_;
  Indices held_;
  Index outputs_;
  Level left_;  ///< Every site, with what the levels so far leave of its values.
  Fitted fitted_;
  std::vector<double> radii_;
};

}  // namespace

Fitted fit_multilevel(const Samples& samples, const MultilevelSpec& spec, const Context& context) {
  const Index n = samples.size();
  const Indices order = spatial_order(samples.x);
  const Indices held_sites = some_of(n, std::min(most_held, n / 10), 1);
  Indices place(n), held;
  for (Index i = 0; i < n; ++i) place[order[i]] = i;
  for (const Index site : held_sites) held.push_back(place[site]);

  Ladder ladder(samples.rows(order), held, spec, context);
  Fitted fitted = ladder.climb(context);
  const Matrix held_residuals = fitted.residuals;
  fitted.residuals = Matrix::Constant(n, samples.outputs(), not_known);
  fitted.residuals(held_sites, every) = held_residuals;
  fitted.method = "rbf";
  fitted.validation = text("hold-out of ", count(held), " random points");

  const Index levels = count(fitted.components) - (spec.degree >= 0 ? 1 : 0);
  const auto lengths = [&](Index level) {
    return samples.frame->user_lengths(
        Vector::Constant(samples.dimension(), ladder.radii()[level]));
  };
  fitted.hyperparameters["kernel"] = facts(spec.kernel).name;
  fitted.hyperparameters["length"] = lengths(0);
  fitted.hyperparameters["shortest_length"] = lengths(levels - 1);
  fitted.set("levels", real(levels));
  fitted.note(text("fitted in ", levels, " levels of shrinking support",
                   spec.smooths ? ", ending where the held-out error was least" : ""));
  if (!spec.smooths) {
    const double size = std::max(1.0, 1e-6 * samples.y.cwiseAbs().maxCoeff());
    judge_misfit(fitted, ladder.miss() / size, "some points are nearly equal");
  }
  return fitted;
}

}  // namespace locum::detail
