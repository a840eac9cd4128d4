#include "scales/noise_field.hpp"

#include <cmath>
#include <utility>

#include "base/random.hpp"
#include "kriging/rules.hpp"
#include "kriging/solvers.hpp"

namespace locum::detail {
namespace {

/// Logarithms of variances at some sites, and the variance of each.
struct LogVariances {
  Indices sites;
  std::vector<double> values, doubts;
};

/// For a sample variance with 2h degrees of freedom, the logarithm has the bias ψ(h) - ln h and the
/// variance ψ'(h). These are their series after one step of recurrence, good to 1% from h = ½.
LogVariances from_replicates(const Samples& samples) {
  LogVariances found;
  for (Index i = 0; i < samples.size(); ++i) {
    const double squares = samples.scatter.row(i).sum(),
                 h = real(samples.outputs()) * (samples.counts[i] - 1) / 2;
    if (squares == 0) continue;
    const double next = h + 1,
                 digamma = std::log(next) - 1 / (2 * next) - 1 / (12 * square(next)) - 1 / h;
    found.sites.push_back(i);
    found.values.push_back(std::log(squares / 2) - digamma);
    found.doubts.push_back(1 / square(h) + 1 / next + 1 / (2 * square(next)) +
                           1 / (6 * next * square(next)));
  }
  return found;
}

LogVariances from_run_noise(const Samples& samples) {
  // An exact run among noisy ones says only that the noise can be small.
  constexpr double least = 1e-4;
  LogVariances found{sequence(0, samples.size()), {}, {}};
  for (const double noise : samples.noise.col(0))
    found.values.push_back(std::log(std::max(noise, least)));
  return found;
}

/// The field, with a mean of 1 at the sites; null if it explains too little.
std::shared_ptr<const Expansion> krige(const Samples& samples, const LogVariances& known,
                                       const Context& context) {
  if (count(known.sites) < rule::fewest_replicated_sites) return nullptr;
  const Indices some = some_of(count(known.sites), rule::most_replicated_sites);
  const Index n = count(some);
  Samples logs{RowMatrix(n, samples.dimension()),
               Matrix(n, 1),
               {},
               Vector::Ones(n),
               samples.frame,
               Vector::Ones(1),
               Vector::Constant(1, not_known),
               {"noise"}};
  if (!known.doubts.empty()) logs.noise.resize(n, 1);
  for (Index i = 0; i < n; ++i) {
    logs.x.row(i) = samples.x.row(known.sites[some[i]]);
    logs.y(i, 0) = known.values[some[i]];
    if (!known.doubts.empty()) logs.noise(i, 0) = known.doubts[some[i]];
  }
  logs.y.array() -= logs.y.mean();
  const double spread = known_rms(logs.y);
  if (!(spread > rule::error_that_matters)) return nullptr;
  // As in Bartlett's test, they must scatter more than one level of noise would make them: by two
  // standard errors of a variance, which for these long-tailed logarithms are about 4 / √n of it.
  if (!known.doubts.empty() && square(spread) < logs.noise.mean() * (1 + 4 / std::sqrt(real(n))))
    return nullptr;
  logs.y /= spread;
  KrigingSpec spec;
  spec.kernel = Kernel::matern52;
  spec.separable = false;
  const Fitted fitted =
      solve_kriging(logs, spec, search_forms(logs, spec, context).front(), context);
  const double needed = rule::least_explained_noise + rule::explained_by_chance / real(n);
  if (!(square(fitted.error()) < 1 - needed)) return nullptr;

  const Expansion& field = *fitted.components[0].expansion();
  Trend trend = field.trend();
  trend.coefficients *= spread;
  trend.coefficients(0, 0) -=
      std::log((spread * field.values(samples.x, context)).array().exp().mean());
  return std::make_shared<Expansion>(field.basis(), field.centres(), spread * field.weights(),
                                     std::vector<RowMatrix>{}, std::move(trend));
}

}  // namespace

Fitted with_noise_field(const Samples& samples, const Fitter& fitter, const Context& context) {
  const bool is_known = samples.known_noise.size() > 0;
  if (!is_known && samples.scatter.size() == 0) return fitter(samples, context);
  const auto field = krige(samples, is_known ? from_run_noise(samples) : from_replicates(samples),
                           context.stage(0, 0.1));
  Samples weighted = samples;
  if (field && !is_known)
    weighted.noise =
        field->values(samples.x, context).array().exp().replicate(1, samples.outputs());
  Fitted fitted = fitter(weighted, context.stage(0.1, 1));
  if (!field) return fitted;
  for (Component& component : fitted.components) component.log_noise = field;
  fitted.note(
      "the noise varies over the inputs, and std follows it; the noise in the settings is its RMS");
  return fitted;
}

}  // namespace locum::detail
