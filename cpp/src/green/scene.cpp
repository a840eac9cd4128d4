#include "green/scene.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace locum::detail::green {
namespace {

/// A surface this wide needs millions of points, and they would be summed directly.
constexpr double most_wavelengths = 250;
/// Sources and targets may be this far apart before the phase loses too many digits.
constexpr double most_wavelengths_apart = 1e7;

double extent(const RowMatrix& points) {
  return (points.colwise().maxCoeff() - points.colwise().minCoeff()).maxCoeff();
}

void require_span(double radians, double limit) {
  require(radians <= 2 * pi * limit, "the electrical size is beyond reach: the points span ",
          radians / (2 * pi), " wavelengths, and the limit is ", limit,
          "; check the units of wavenumber");
}

}  // namespace

Scene::Scene(const Array& points, const Array& separate_targets, double given_wavenumber) {
  RowMatrix all(points.rows() + separate_targets.rows(), 3);
  all.topRows(points.rows()) = points.matrix();
  if (separate_targets.rows() > 0)
    all.bottomRows(separate_targets.rows()) = separate_targets.matrix();
  const double size = extent(all);
  require(size == 0 || (size > 1e-290 && size < 1e290), "the points span ", size,
          ", too near the limits of double precision; change their units");
  for (int k = 0; k < 3; ++k) {
    // Numbers within a factor of two of each other subtract exactly.
    const double first = all(0, k);
    if (std::abs(first) > 2 * size) all.col(k).array() -= first;
  }
  if (size > 0) unit = std::ldexp(1, std::ilogb(size));
  sources = all.topRows(points.rows()) / unit;
  targets = all.bottomRows(separate_targets.rows()) / unit;
  wavenumber = given_wavenumber * unit;
  // One side may be wide, as the ring of targets for a far-field pattern is.
  require_span(wavenumber * std::min(extent(sources), extent(observers())), most_wavelengths);
  require_span(given_wavenumber * size, most_wavelengths_apart);
}

SiteValues direct_sum(const Matrix& targets, const Matrix& sources, double wavenumber,
                      const SiteValues& x, const Context& context) {
  const auto sites = [](const Matrix& points, Index first, Index some) -> simd::Sites<double> {
    return {&points(first, 0), &points(first, 1), &points(first, 2), some};
  };
  SiteValues sums = SiteValues::Zero(targets.rows(), 2);
  constexpr Index block = 8;  // Fills the widest vector.
  const Index blocks = (targets.rows() + block - 1) / block;
  context.parallel_for(blocks, real(block * x.rows()), [&](Index begin, Index end) {
    const Index i = begin * block, some = std::min(end * block, targets.rows()) - i;
    simd::helmholtz_loops().add_fields(sites(targets, i, some), sites(sources, 0, sources.rows()),
                                       wavenumber, {&x(0, 0), &x(0, 1)},
                                       {&sums(i, 0), &sums(i, 1)});
  });
  return sums;
}

}  // namespace locum::detail::green
