#include "scales/transforms.hpp"

#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "kriging/rules.hpp"

namespace locum::detail {
namespace {

double spread(const Eigen::ArrayXd& values) {
  return std::sqrt((values - values.mean()).square().mean());
}

}  // namespace

std::vector<Transform> promising_transforms(const Samples& samples) {
  if (samples.outputs() != 1 || samples.noise.size() > 0 || std::isnan(samples.zero[0])) return {};
  const double zero = samples.zero[0], sign = samples.y.mean() > zero ? 1 : -1;
  const Eigen::ArrayXd size = sign * (samples.y.col(0).array() - zero);
  const double smallest = size.minCoeff() / size.maxCoeff();
  if (smallest < -1e-12 || smallest > rule::largest_size_ratio) return {};

  std::vector<Transform> transforms;
  for (const Link::Kind kind : {Link::squared, Link::exponential}) {
    const bool root = kind == Link::squared;
    if ((samples.has_gradients() || !root) && smallest < rule::least_size_ratio) continue;
    const Eigen::ArrayXd values = root ? size.max(0.0).sqrt().eval() : size.log().eval();
    Transform transform{root ? "square root" : "logarithm",
                        {kind, zero, sign, values.mean(), spread(values)},
                        samples};
    Samples& own = transform.samples;
    own.y = (values - transform.link.shift) / transform.link.stretch;
    for (Index i = 0; own.has_gradients() && i < own.size(); ++i) {
      own.gradients[0].row(i) /= transform.link.at(own.y(i, 0)).slope;
    }
    for (Index i = 0; i < own.scatter.rows(); ++i) {
      if (own.scatter(i, 0) > 0) own.scatter(i, 0) /= square(transform.link.at(own.y(i, 0)).slope);
    }
    if (!own.scatter.allFinite()) continue;
    // So that the noise is reported at its size for a typical value.
    own.scale[0] *= std::abs(transform.link.at(0).slope);
    transforms.push_back(std::move(transform));
  }
  return transforms;
}

Fitted Transform::undone(Fitted fitted, const Samples& original) const {
  Component& only = fitted.components.front();
  only.part = std::make_shared<Linked>(link, only.part, only.posterior->prior().basis.dimension());
  for (Index i = 0; i < samples.size(); ++i) {
    // The slope half-way between the value and its prediction keeps the residual's score as it is.
    fitted.variances(i, 0) *= square(link.at(samples.y(i, 0) - fitted.residuals(i, 0) / 2).slope);
  }
  for (Matrix* residuals : fitted.all_residuals()) {
    for (Index i = 0; i < samples.size(); ++i) {
      double& residual = (*residuals)(i, 0);
      residual = original.y(i, 0) - link.at(samples.y(i, 0) - residual).value;
    }
  }
  fitted.hyperparameters["transform"] = name;
  fitted.note(text("the ", name, " of the output's size is modelled, since it keeps one sign"));
  return fitted;
}

}  // namespace locum::detail
