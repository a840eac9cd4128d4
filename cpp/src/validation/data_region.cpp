#include "validation/data_region.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

/// Random designs stop short of their box by about one gap. An end's margin is this many of the
/// gaps at that end, measured over so many, and at most this share of the range.
constexpr double margin_in_gaps = 2.5, most_margin = 0.05;
constexpr Index end_gaps = 4;
/// Few points understate their thinnest extent, so the margin off a subspace is a whole extent.
constexpr double slab_reach = 1.5, slab_rounding = 1e-6;
/// How far past the hull of its arms a one-at-a-time design reaches.
constexpr double arm_margin = 1.1;
/// An input spans decades if its ends are this far apart, and its logarithms are the more even.
constexpr double decades_ratio = 30;
/// Enough for a mean to some 5%, and so many tries for each.
constexpr Index wanted_probes = 512, tries_per_probe = 8;
/// For a random design, the two distances of `is_uneven` are equal, to about 2 / √n.
constexpr double uneven_ratio = 1.5, uneven_scatter = 2;

double quantile(std::vector<double> values, double share) {
  const auto place = values.begin() + static_cast<Index>(share * real(count(values) - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

/// How far sorted values are from even spacing, as a share of their range.
double unevenness(const Eigen::ArrayXd& sorted) {
  const Index n = sorted.size();
  return ((sorted - sorted[0]) / (sorted[n - 1] - sorted[0]) - Eigen::ArrayXd::LinSpaced(n, 0, 1))
      .abs()
      .maxCoeff();
}

/// The distance within which n random points leave even a corner of the unit cube empty only one
/// time in twenty: n · volume(ball) / 2ᵈ = 3.
double corner_gap(Index n, Index dimension) {
  const double d = real(dimension);
  const double ball = std::pow(3.141592653589793, d / 2) / std::tgamma(std::min(d / 2 + 1, 170.0));
  return 2 * std::pow(3 / (real(n) * ball), 1 / d);
}

}  // namespace

DataRegion::DataRegion(const RowMatrix& x, std::vector<Axis> axes)
    : design_(x), axes_(std::move(axes)) {
  find_box(x);
  find_slab(x);
  for (Index i = 0; i < x.rows(); ++i)
    arm_reach_ = std::max(arm_reach_, arm_margin * share_of_arms(x.row(i).data()));
  probes_ = drawn(x);
  find_holes(x);
  if (is_uneven()) probes_ = drawn(x);
}

void DataRegion::find_box(const RowMatrix& x) {
  const Index d = x.cols();
  least_ = x.colwise().minCoeff();
  most_ = x.colwise().maxCoeff();
  low_ = least_;
  high_ = most_;
  for (Index k = 0; k < d; ++k) {
    Eigen::ArrayXd values = x.col(k);
    std::sort(values.begin(), values.end());
    values.conservativeResize(std::unique(values.begin(), values.end()) - values.begin());
    const Index last = values.size() - 1, gaps = std::min(end_gaps, last);
    const double near = values[0] - axes_[k].zero, far = values[last] - axes_[k].zero;
    decades_.push_back(axes_[k].kind == Axis::continuous && near > 0 &&
                       far >= decades_ratio * near &&
                       2 * unevenness((values - axes_[k].zero).log()) < unevenness(values));
    const double widest = last > 0 ? (values.tail(last) - values.head(last)).maxCoeff() : 0;
    closes_.push_back(axes_[k].kind == Axis::periodic &&
                      axes_[k].period - (values[last] - values[0]) <= margin_in_gaps * widest);
    // The gaps at one end are a noisy measure, so on an even axis the mean gap counts too.
    const double usual = decades_[k] ? 0 : (values[last] - values[0]) / real(last + 1);
    const auto margin = [&](double span) {
      return margin_in_gaps * std::max(span / real(std::max<Index>(gaps, 1)), usual);
    };
    // The range may be that of coarser runs, which reach further than these.
    low_[k] = std::max(values[0] - margin(values[gaps] - values[0]),
                       std::min(values[0], -0.5) - most_margin);
    high_[k] = std::min(values[last] + margin(values[last] - values[last - gaps]),
                        std::max(values[last], 0.5) + most_margin);
    if (decades_[k])
      low_[k] = std::max(low_[k], axes_[k].zero + near * near / (values[gaps] - axes_[k].zero));
  }
}

void DataRegion::find_slab(const RowMatrix& x) {
  const Index d = x.cols();
  // A few fine runs need not span the space that coarser ones do.
  const bool among_others = ((most_ - least_).array() < 1 - slab_rounding).any();
  if (d == 0 || (among_others && x.rows() <= 2 * (d + 1))) return;
  const Matrix centred = x.rowwise() - x.colwise().mean();
  const Matrix axes = symmetric_eigen(product(centred, Op::transposed, centred)).vectors;
  const Matrix along = product(x, axes);
  const Vector low = along.colwise().minCoeff(), high = along.colwise().maxCoeff();
  Indices thin;
  for (Index j = 0; j < d; ++j) {
    // Otherwise the slab holds the whole box.
    if ((slab_reach - 0.5) * (high[j] - low[j]) < axes.col(j).cwiseAbs().dot(high_ - low_))
      thin.push_back(j);
  }
  thin_ = axes(every, thin).transpose();
  middle_ = (low + high)(thin) / 2;
  extent_ = (high - low)(thin);
}

void DataRegion::find_holes(const RowMatrix& x) {
  Indices levelled;
  for (const Partition& axis : design_.levels) levelled.push_back(axis.axes[0]);
  for (Index k = 0; k < x.cols(); ++k) {
    if (axes_[k].kind == Axis::categorical) levelled.push_back(k);
  }
  const Indices free = all_but(levelled, x.cols());
  scatter_ = design_.geometries;
  if (scatter_.axes.empty() && !free.empty()) scatter_ = equal_in(x, free);
  const Index n = scatter_.classes;
  if (n < 2) return;
  RowMatrix points = scatter_.centres(x);
  for (Index j = 0; j < points.cols(); ++j) {
    for (double& value : points.col(j)) value = evened(scatter_.axes[j], value);
  }
  const KdTree& tree = tree_.emplace(points);
  std::vector<double> spacings, gaps;
  for (const Index i : some_of(n, wanted_probes / 2)) {
    spacings.push_back(std::sqrt(tree.nearest(points.row(i).data(), 2)[1].squared_distance));
  }
  for (Index p = 0; p < std::min(probes_.rows(), wanted_probes / 2); ++p) {
    gaps.push_back(std::sqrt(nearest(probes_.row(p).data(), 1)[0].squared_distance));
  }
  const double allowed = uneven_ratio * (1 + uneven_scatter / std::sqrt(real(n)));
  if (quantile(gaps, 0.5) <= allowed * quantile(spacings, 0.5)) return;
  // A hole is wider than random points would leave, or than a quarter of the diagonal; and wider
  // than the design's own sparser parts.
  const double widest = std::min(corner_gap(n, points.cols()), std::sqrt(real(points.cols())) / 4);
  hole_radius_ = std::max(widest, uneven_ratio * quantile(spacings, 0.9));
}

double DataRegion::evened(Index axis, double value) const {
  if (!decades_[axis]) return value;
  const double near = least_[axis] - axes_[axis].zero, far = most_[axis] - axes_[axis].zero;
  return least_[axis] +
         (far - near) * std::log((value - axes_[axis].zero) / near) / std::log(far / near);
}

double DataRegion::unevened(Index axis, double value) const {
  if (!decades_[axis]) return value;
  const double near = least_[axis] - axes_[axis].zero, far = most_[axis] - axes_[axis].zero;
  return axes_[axis].zero + near * std::pow(far / near, (value - least_[axis]) / (far - near));
}

std::vector<Neighbour> DataRegion::nearest(const double* point, Index most, double radius) const {
  std::vector<double> own;
  own.reserve(scatter_.axes.size());
  for (const Index k : scatter_.axes) own.push_back(evened(k, point[k]));
  return tree_ ? tree_->nearest(own.data(), most, radius) : std::vector<Neighbour>();
}

double DataRegion::share_of_arms(const double* p) const {
  double arms = 0;
  for (Index k = 0; k < design_.base.size(); ++k) {
    const double offset = p[k] - design_.base[k];
    const double arm = offset > 0 ? most_[k] - design_.base[k] : design_.base[k] - least_[k];
    // Where the base is at an end, the margin beyond it counts against the one arm.
    if (offset != 0) arms += std::abs(offset) / (arm > 0 ? arm : high_[k] - low_[k]);
  }
  return arms;
}

bool DataRegion::contains(const double* point) const {
  const Eigen::Map<const Vector> p(point, low_.size());
  for (Index k = 0; k < p.size(); ++k) {
    // Around a period, the two ends are neighbours across the seam.
    if ((p[k] < low_[k] || p[k] > high_[k]) && !closes_[k]) return false;
  }
  for (Index j = 0; j < thin_.rows(); ++j) {
    if (std::abs(thin_.row(j).dot(p) - middle_[j]) > slab_reach * extent_[j] + slab_rounding)
      return false;
  }
  return share_of_arms(point) <= arm_reach_ &&
         (!is_uneven() || !nearest(point, 1, hole_radius_).empty());
}

RowMatrix DataRegion::drawn(const RowMatrix& x) const {
  const Index d = x.cols();
  Random random(1);
  RowMatrix points(wanted_probes, d);
  Index found = 0;
  for (Index tries = 0; found < wanted_probes && tries < 2 * tries_per_probe * wanted_probes;
       ++tries) {
    auto p = points.row(found);
    for (Index k = 0; k < d; ++k)
      p[k] = unevened(k, least_[k] + random.uniform() * (most_[k] - least_[k]));
    if (design_.base.size() > 0) {
      // Dirichlet weights on the ends of the arms are uniform over their hull.
      Eigen::ArrayXd weights =
          Eigen::ArrayXd::NullaryExpr(d + 1, [&] { return -std::log(1 - random.uniform()); });
      weights /= weights.sum();
      for (Index k = 0; k < d; ++k) {
        p[k] = design_.base[k] +
               weights[k] * ((p[k] > design_.base[k] ? most_[k] : least_[k]) - design_.base[k]);
      }
    }
    for (Index j = thin_.rows() - 1; j >= 0; --j) {
      const double off = thin_.row(j).dot(p) - middle_[j];
      if (std::abs(off) <= slab_reach * extent_[j]) continue;
      p += (slab_reach * extent_[j] * (2 * random.uniform() - 1) - off) * thin_.row(j);
    }
    // A region too small to hit is reached from the runs.
    if (tries >= tries_per_probe * wanted_probes) {
      const auto run = x.row(random.below(x.rows()));
      p = run + random.uniform() * (p - run);
    }
    for (Index k = 0; k < d; ++k) {
      if (axes_[k].kind == Axis::categorical) p[k] = x(random.below(x.rows()), k);
    }
    if (contains(p.data())) ++found;
  }
  return found > 0 ? RowMatrix(points.topRows(found)) : x;
}

}  // namespace locum::detail
