#include "fitting/update.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/text.hpp"
#include "model/joint.hpp"
#include "preprocessing/repeats.hpp"

namespace locum::detail {
namespace {

/// In standard deviations. Below it, what no component can represent is rounding.
constexpr double negligible_remainder = 1e-8;

bool is_coarse(const Component& c) {
  return c.role == Role::carries_over || c.role == Role::feeds_next;
}

/// values · map. A zero in the map also stops a NaN.
Matrix mapped(const Matrix& values, const Matrix& map) {
  Matrix out = Matrix::Zero(values.rows(), map.cols());
  for (Index j = 0; j < map.cols(); ++j) {
    for (Index i = 0; i < map.rows(); ++i) {
      if (map(i, j) != 0) out.col(j) += map(i, j) * values.col(i);
    }
  }
  return out;
}

/// The transposed pseudo-inverse of a matrix with orthogonal columns, as mixes and the transposes
/// of projections have.
Matrix dual(const Matrix& columns) {
  return columns * columns.colwise().squaredNorm().cwiseInverse().asDiagonal();
}

Matrix unmix(const Component& c) { return dual(c.variance_factor * c.full_mix()); }

/// The rows, less what the component predicts.
void subtract(const Component& c, Samples& rows, const Context& context) {
  const Index d = rows.dimension(), k = rows.outputs();
  const RowMatrix jets = Combination({c}, d, k).jets(rows.x, rows.has_gradients() ? 1 : 0, context);
  rows.y -= jets.leftCols(k);
  for (Index o = 0; o < count(rows.gradients); ++o) {
    rows.gradients[o] -= jets(every, Eigen::seqN(k + o, d, k));
  }
}

/// The rows that have all the outputs which the component adds to.
Indices rows_for(const Component& c, const Samples& rows) {
  const Vector reach = c.full_mix().cwiseAbs().rowwise().sum();
  const Index own = (reach.array() > 0).count();
  Indices usable;
  for (Index i = 0; i < rows.size(); ++i) {
    const Index known = (reach.array() > 0 && rows.y.row(i).transpose().array().isFinite()).count();
    if (known == own) usable.push_back(i);
    require(known == own || known == 0 || c.role == Role::carries_over, "y in row ", i,
            " lacks some of the outputs that the model fits together; fit all the runs again");
  }
  return usable;
}

/// Some of the rows as observations of the component's process: unmixed, projected and unlinked.
Observations as_seen_by(const Component& c, const Samples& all, const Indices& which) {
  const Samples rows = all.rows(which);
  const Matrix to_own = unmix(c);
  Samples own = rows.without_gradients();
  own.x = c.inputs(rows.x);
  own.y = mapped(rows.y, to_own);
  for (Index j = 0; rows.has_gradients() && c.role == Role::fits_runs && j < own.outputs(); ++j) {
    Matrix gradient = Matrix::Zero(rows.size(), rows.dimension());
    for (Index o = 0; o < rows.outputs(); ++o) {
      if (to_own(o, j) != 0) gradient += to_own(o, j) * rows.gradients[o];
    }
    if (c.gradient_factors.size() > 0) gradient *= c.gradient_factors.asDiagonal();
    if (c.projection.size() > 0) gradient = mapped(gradient, dual(c.projection.transpose()));
    own.gradients.emplace_back(c.map.gradients(rows.x, gradient));
  }
  // A derivative counts only where all the process's outputs have it.
  for (const RowMatrix& gradient : own.gradients) own.gradients[0] += RowMatrix(0 * gradient);
  const Link* link = c.link();
  for (Index i = 0; link != nullptr && i < own.size(); ++i) {
    own.y(i, 0) = link->inverse(own.y(i, 0));
    require(!std::isnan(own.y(i, 0)), "y in row ", which[i],
            " is zero or has the other sign, but the model ",
            "takes the output to keep one sign; fit all the runs again");
    if (!own.has_gradients()) continue;
    const double slope = link->at(own.y(i, 0)).slope;
    own.gradients[0].row(i) /= slope != 0 ? slope : not_known;
  }
  return own.observed();
}

/// The data less what the mean expects a solver to report.
Matrix misses(const Expansion& mean, const Prior& prior, const Observations& fresh,
              const Context& context) {
  const Index k = mean.outputs();
  const Layout& layout = fresh.layout;
  const RowMatrix values = mean.values(fresh.x, context);
  RowMatrix jets;
  if (layout.has_derivatives()) {
    require(facts(prior.basis.kernel).smoothness > 0, "the ", facts(prior.basis.kernel).name,
            " kernel has no derivative, so it cannot take gradients; leave them out");
    // A reported gradient follows the values by the coupling, and the other gradients in full.
    std::vector<RowMatrix> derivative_weights;
    for (Index o = 0; mean.has_derivatives() && o < k; ++o) {
      derivative_weights.emplace_back(mean.derivative_weights(o) / prior.coupling);
    }
    jets = Expansion(mean.basis(), mean.centres(), prior.coupling * mean.weights(),
                     derivative_weights, mean.trend())
               .jets(fresh.x, 1, context);
  }
  Matrix out = observed(prior, fresh);
  for (Index i = 0; i < layout.sites(); ++i) {
    out.row(layout.first[i]).head(k) -= values.row(i);
    for (Index r = layout.first[i] + 1; r < layout.first[i + 1]; ++r) {
      out.row(r).head(k) -= jets.row(i).segment((1 + layout.axis[r]) * k, k);
    }
  }
  return out;
}

/// The observations to add, and the data of the old ones and those together.
struct Additions {
  Observations places;
  Matrix data;
  bool conflict = false;
};

/// With no noise, a site cannot have two values, so a repeat moves its site's value to their mean.
/// It is added too if it brings a gradient to a site that had none.
Additions without_repeats(const Posterior& posterior, const Observations& fresh,
                          const Matrix& miss) {
  const Observations& old = posterior.observations();
  Observations all = old.followed_by(fresh);
  Matrix data = stacked(Matrix::Zero(old.size(), miss.cols()), miss);
  const Layout& layout = all.layout;
  const Index known = old.x.rows();
  Indices kept = sequence(0, known);
  std::vector<std::pair<Index, Index>> twins;
  bool conflict = false;
  for (Index i = known; i < layout.sites(); ++i) {
    const Index site = posterior.prior().nugget > 0 ? -1 : repeated_site(all.x, kept, i);
    if (site < 0) {
      kept.push_back(i);
      continue;
    }
    const Eigen::RowVectorXd gap = data.row(layout.first[i]) - data.row(layout.first[site]);
    conflict = conflict || gap.cwiseAbs().maxCoeff() > 2 * least_conflict;
    data.row(layout.first[site]) += gap / ++all.counts[site];
    const bool has_twin = std::any_of(twins.begin(), twins.end(),
                                      [&](const auto& twin) { return twin.second == site; });
    if (layout.width(site) == 1 && layout.width(i) > 1 && !has_twin) twins.emplace_back(i, site);
  }
  for (const auto& [twin, site] : twins) {
    all.x.row(twin) = all.x.row(site);
    data.row(layout.first[twin]) = data.row(layout.first[site]);
    kept.push_back(twin);
  }
  return {all.sites({kept.begin() + known, kept.end()}), data(layout.at(kept), every), conflict};
}

struct Conditioned {
  std::vector<Component> components;
  bool conflict;
};

/// `levels` is a component, after any that feed it.
Conditioned condition(std::vector<Component> levels, const Samples& rows, const Context& context) {
  Component& c = levels.back();
  const Posterior& posterior = *c.posterior;
  const bool fitted = c.role != Role::carries_over;
  const Indices usable = rows_for(c, rows);
  if (usable.empty()) return {std::move(levels), false};
  const RowMatrix x = rows.x(usable, every);
  Observations fresh = fitted ? as_seen_by(c, rows, usable) : Observations::at(c.inputs(x));
  if (c.log_noise) fresh.noise = c.noise_at(x, context);
  const Additions added =
      without_repeats(posterior, fresh,
                      fitted ? misses(*c.expansion(), posterior.prior(), fresh, context)
                             : Matrix::Zero(fresh.size(), 1));
  if (added.data.rows() > Posterior::most_observations) {
    throw TooLargeError(text("an updated model can hold ", Posterior::most_observations,
                             " observations, not ", added.data.rows(), "; fit all the runs again"));
  }
  if (levels.size() > 1) {
    c.posterior = std::make_shared<Posterior>(
        posterior.prior(), posterior.observations().followed_by(added.places), posterior.scale());
    return {Joint(levels, rows.dimension()).corrected(added.data, context), added.conflict};
  }
  const Process& before = posterior.process(context);
  Process process = before.conditioned_on(added.places, context);
  Posterior::Scale scale = posterior.scale();
  if (fitted) {
    const Process::Mean change = process.mean(added.data);
    const double freedom = real(std::max<Index>(process.freedom(), 1));
    const Vector known = scale.variances;
    // An output that is new to the process was 0 at all the old runs.
    scale.variances = change.squares / freedom;
    if (scale.profiled) {
      scale.variances.head(known.size()) += known * real(before.freedom()) / freedom;
    } else {
      scale.variances.head(known.size()) = known;
    }
    const auto mean = c.expansion()->plus(*process.predictor(change));
    const Link* link = c.link();
    c.part = link == nullptr ? std::shared_ptr<const Part>(mean)
                             : std::make_shared<Linked>(*link, mean, fresh.x.cols());
  }
  c.posterior = std::make_shared<Posterior>(std::move(process), std::move(scale));
  return {std::move(levels), added.conflict};
}

/// New runs can leave the span of the principal components, or vary an output that was constant.
/// The last plain component then gains the directions that are missing.
void widen(std::vector<Component>& components, const Samples& rows) {
  const Matrix y = rows.y.array().isNaN().select(0, rows.y);
  Matrix remainder = y;
  for (const Component& c : components) {
    if (is_coarse(c)) continue;
    remainder -= product(mapped(y, unmix(c)), Op::plain, c.full_mix(), Op::transposed);
  }
  const double size = remainder.norm(), least = negligible_remainder * (1 + y.norm());
  if (size <= least) return;
  Component* host = nullptr;
  for (Index i = 0; i < count(components); ++i) {
    Component& c = components[i];
    if (!is_coarse(c) && c.variance_factor == 1 && c.link() == nullptr &&
        c.projection.size() == 0 && levels_up_to(components, i).size() == 1) {
      host = &c;
    }
  }
  require(host != nullptr,
          "y varies in an output that the model takes to be constant; fit all the runs again");
  const Matrix missing = truncated_svd(remainder, least / size / 2).v;
  host->mix = stacked(host->full_mix().transpose(), missing.transpose()).transpose();
}

}  // namespace

std::vector<Component> conditioned(std::vector<Component> components, const Samples& rows,
                                   Remarks& remarks, const Context& context) {
  Samples left = rows;
  Index largest = 0;
  for (const Component& c : components) {
    require(c.role != Role::unknown,
            "this model was saved in format version 1, which lacks what `updated` needs: how its "
            "parts take a run's values and gradients. Fit it again; report.x and report.y hold its "
            "runs");
    if (is_coarse(c)) subtract(c, left, context);
    if (c.role == Role::fits_values && rows.has_gradients()) {
      remarks.note("the gradients of added runs are left out wherever the fit left out the others");
    }
    largest = std::max(largest, c.posterior->observations().size());
  }
  widen(components, left);
  Indices finest;
  for (Index c = 0; c < count(components); ++c) {
    if (components[c].role != Role::feeds_next) finest.push_back(c);
  }
  const std::vector<Conditioned> results =
      context.tasks(count(finest), 16 * square(real(largest)), [&](Index i, const Context& stage) {
        return condition(levels_up_to(components, finest[i]), left, stage);
      });
  components.clear();
  for (const Conditioned& result : results) {
    components.insert(components.end(), result.components.begin(), result.components.end());
    if (result.conflict) {
      remarks.warn("added runs repeat a point with a different value; their mean is used");
    }
  }
  return components;
}

}  // namespace locum::detail
