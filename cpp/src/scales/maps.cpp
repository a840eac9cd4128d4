#include "scales/maps.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.hpp"
#include "kriging/rules.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

void add_levels(const Frame& frame, Index axis, InputMap& map) {
  const std::vector<double>& own = frame.kinds()[frame.active()[axis]].levels;
  const Index levels = count(own);
  const Vector scaled =
      (Eigen::Map<const Eigen::ArrayXd>(own.data(), levels) - frame.centre()[axis]) /
      frame.width()[axis];
  // Any two levels then differ as two random values of a continuous input do, by 0.4.
  const double step = levels == 2 ? 0.4 : 0.3;
  for (Index l = levels == 2 ? 1 : 0; l < levels; ++l) {
    map.features.push_back({Feature::table, axis, 0, scaled, step * Vector::Unit(levels, l)});
  }
}

/// Levels × components: the principal coordinates of the responses at each level.
Matrix level_coordinates(const Samples& values, const MapFit& fit, const Part& predictor,
                         const Feature& category, const Context& context) {
  constexpr Index most_probes = 40;
  RowMatrix probes = values.x(some_of(values.size(), most_probes), every);
  Matrix responses(category.levels.size(), probes.rows() * values.outputs());
  for (Index l = 0; l < responses.rows(); ++l) {
    probes.col(category.axis).setConstant(category.levels[l]);
    responses.row(l) = predictor.values(fit.map.apply(probes), context).reshaped();
  }
  const Svd svd = truncated_svd(responses.rowwise() - responses.colwise().mean(), 1e-12);
  return svd.u.leftCols(std::min(svd.u.cols(), rule::latent_dimensions));
}

MapFit restricted(const MapFit& whole, const Indices& features, const Vector& log_lengths,
                  double log_nugget) {
  MapFit fit{{}, Kernel::matern52, log_lengths, log_nugget};
  for (const Index j : features) fit.map.features.push_back(whole.map.features[j]);
  return fit;
}

}  // namespace

InputMap plain_map(const Samples& samples) {
  InputMap map;
  const std::vector<Axis> axes = samples.frame->axes();
  for (Index k = 0; k < count(axes); ++k) {
    if (axes[k].kind == Axis::categorical) {
      add_levels(*samples.frame, k, map);
    } else if (axes[k].kind == Axis::periodic) {
      const double turn = 6.283185307179586 / axes[k].period;
      map.features.insert(map.features.end(),
                          {{Feature::cosine, k, turn}, {Feature::sine, k, turn}});
    } else {
      map.features.push_back({Feature::warp, k});
    }
  }
  return map;
}

std::optional<InputMap> with_logarithms(const Samples& samples, InputMap plain) {
  const Frame& frame = *samples.frame;
  bool any = false;
  for (Feature& feature : plain.features) {
    const Interval range = frame.bounds()[frame.active()[feature.axis]];
    if (feature.kind != Feature::warp || !(range.low > 0 || range.high < 0)) continue;
    const double t = std::log(range.high / range.low);
    feature.t = std::clamp(t, -rule::most_warp, rule::most_warp);
    any = any || std::abs(t) >= std::log(rule::least_ratio_for_log);
  }
  return any ? std::optional(std::move(plain)) : std::nullopt;
}

std::optional<MapFit> with_learnt_levels(const Samples& values, const MapFit& fit,
                                         const Context& context) {
  const auto has_many = [](const Feature& feature) { return feature.levels.size() > 2; };
  const std::vector<Feature>& features = fit.map.features;
  if (std::none_of(features.begin(), features.end(), has_many)) return std::nullopt;
  const auto predictor = predictor_of(values, fit, context);
  MapFit start{{}, fit.kernel, {}, fit.log_nugget};
  std::vector<double> log_lengths;
  for (Index j = 0; j < count(features); ++j) {
    const Feature& feature = features[j];
    if (!has_many(feature)) {
      start.map.features.push_back(feature);
      log_lengths.push_back(fit.log_lengths[j]);
    } else if (j == 0 || features[j - 1].axis != feature.axis) {
      const Matrix coordinates = level_coordinates(values, fit, *predictor, feature, context);
      const double usual = fit.log_lengths.segment(j, feature.levels.size()).mean();
      for (Index c = 0; c < coordinates.cols(); ++c) {
        const Vector unit_range =
            coordinates.col(c) / (coordinates.col(c).maxCoeff() - coordinates.col(c).minCoeff());
        start.map.features.push_back({Feature::table, feature.axis, 0, feature.levels, unit_range});
        log_lengths.push_back(usual + real(c));
      }
    }
  }
  if (log_lengths.empty()) return std::nullopt;
  start.log_lengths = Eigen::Map<const Vector>(log_lengths.data(), count(log_lengths));
  start.log_nugget = std::max(start.log_nugget, rule::harmless_log_nugget);
  return tune_map(values, tune_map(values, start, Learn::lengths, context), Learn::levels, context);
}

std::optional<MapFit> with_active_inputs(const Samples& values, const MapFit& fit,
                                         const Context& context) {
  const Index d = fit.map.size();
  if (d < rule::fewest_to_screen || !values.frame->is_plain()) return std::nullopt;
  const Index most =
      std::min(rule::most_active, static_cast<Index>(rule::most_active_share * real(d)));
  const double price = std::log(real(d));
  Indices active;
  // With no input, the values are noise of unit variance.
  MapFit best{{}, Kernel::matern52, {}, 0, 0};
  while (count(active) <= most) {
    const Indices others = all_but(active, d);
    const auto with = [&](const Indices& added) {
      Indices features = active;
      features.insert(features.end(), added.begin(), added.end());
      // A new input takes up what the nugget held, so it starts as long as that allows.
      const double log_length =
          std::log(rule::typical_length) - std::clamp(best.log_nugget, -8.0, 0.0) / 4;
      return restricted(fit, features,
                        stacked(best.log_lengths, Vector::Constant(count(added), log_length)),
                        best.log_nugget - 0.5);
    };
    const std::vector<double> costs = context.tasks(count(others), 0, [&](Index j, const Context&) {
      return tune_map(values, with({others[j]}), Learn::nothing, context).cost;
    });
    Indices order = sequence(0, count(others));
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return costs[a] < costs[b]; });
    const Index before = count(active);
    for (Index place = 0; place < rule::added_per_round; ++place) {
      const MapFit trial = tune_map(values, with({others[order[place]]}), Learn::lengths, context);
      if (!(trial.cost < best.cost - price)) continue;
      active.push_back(others[order[place]]);
      best = trial;
    }
    if (count(active) > before) continue;
    if (active.empty()) break;
    MapFit smooth = best;
    smooth.kernel = fit.kernel;
    smooth = tune_map(values, smooth, Learn::lengths, context);
    best = smooth.cost < best.cost ? smooth : best;
    best.cost += price * real(count(active));
    return best;
  }
  return std::nullopt;
}

}  // namespace locum::detail
