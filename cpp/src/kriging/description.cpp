#include "kriging/description.hpp"

#include <cmath>

#include "base/text.hpp"
#include "kriging/rules.hpp"

namespace locum::detail {

void describe(const Samples& samples, const KrigingSpec& spec, const Tuning& tuning,
              const Prior& prior, double variance, Fitted& fitted, double noise_factor) {
  const Frame& frame = *samples.frame;
  const Metric& metric = prior.basis.metric;

  Hyperparameters& settings = fitted.hyperparameters;
  settings["kernel"] = tuning.form.kernel_name();
  if (prior.basis.is_blend()) {
    settings["shares"] = Array(prior.basis.shares.transpose());
    fitted.set("roughness", prior.basis.roughness);
  }
  settings["form"] = tuning.form.separable ? "separable" : "radial";
  settings["metric"] = tuning.form.metric_name();
  fitted.set("degree", spec.degree);
  if (metric.diagonal()) {
    settings["length"] = frame.user_lengths(metric.stored().col(0).cwiseInverse());
  } else {
    Matrix directions = Matrix::Zero(frame.dimension(), frame.inputs());
    directions(every, frame.active()) = metric.stored().rowwise().normalized();
    settings["directions"] = Array(directions);
    settings["direction_lengths"] =
        Array(metric.stored().rowwise().norm().cwiseInverse().transpose());
  }
  const double unit = samples.scale[0] * std::sqrt(variance);
  const double value_noise = unit * std::sqrt(noise_factor * prior.nugget);
  fitted.set("noise", value_noise);
  if (!spec.noise && prior.nugget > 0) {
    fitted.note(text("the values look noisy, by about ", value_noise,
                     ", so they are smoothed; Kriging(noise=0) interpolates"));
  }
  if (!samples.has_gradients()) return;
  Eigen::RowVectorXd noise = Eigen::RowVectorXd::Zero(frame.inputs());
  noise(frame.active()) = unit * prior.gradient_nugget.cwiseSqrt().cwiseQuotient(frame.width());
  settings["gradient_noise"] = Array(noise);
  if (spec.gradient_noise.size() == 0 && tuning.form.noisy_gradients) {
    const double unexplained = variance * prior.gradient_nugget.sum() * square(prior.gain) /
                               (real(frame.dimension()) * square(known_rms(samples.gradients[0])));
    const double doubt = 1 + square(rule::sites_to_blame_gradients / real(samples.size()));
    if (unexplained > rule::mostly_noise * doubt || prior.coupling * doubt < rule::mostly_noise) {
      fitted.doubts_gradients = true;
      fitted.warnings.emplace_back(
          "the gradients disagree with the values, and are mostly treated as noise; check that "
          "each belongs to its row and input");
    }
    fitted.set("gradient_gain", prior.gain);
    fitted.set("gradient_coupling", prior.coupling);
    fitted.note(
        "the gradients look inexact, so they are smoothed; Kriging(gradient_noise=0) reproduces "
        "them");
  }
}

}  // namespace locum::detail
