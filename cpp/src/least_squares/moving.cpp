// Moving least squares is applied to what a global polynomial leaves. That changes nothing where
// the neighbours determine the local polynomial; where they do not, the ridge falls back on the
// global one's slopes and curvatures, and polynomials are still reproduced.
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "base/random.hpp"
#include "base/text.hpp"
#include "fitting/make_model.hpp"
#include "least_squares/moving_part.hpp"
#include "least_squares/polynomial.hpp"

namespace locum {
namespace detail {
namespace {

constexpr const char* method_name = "moving_least_squares";
/// Sites left out, one at a time, for each count of neighbours tried.
constexpr Index most_validated = 1000;
constexpr double most_neighbours_per_term = 200;

/// What every local fit works from: the samples in spatial order, less the global polynomial.
struct Remainder {
  Remainder(const Samples& samples, const Vector& scale, const Part& global, const Context& context)
      : order(spatial_order(samples.x * scale.asDiagonal())),
        x(samples.x(order, every)),
        counts(samples.counts(order)),
        values(samples.y(order, every) - global.values(x, context)) {}

  std::shared_ptr<const MovingPart> part(const MovingRule& rule, const Indices& columns) const {
    return std::make_shared<MovingPart>(rule, x * rule.scale.asDiagonal(), counts,
                                        values(every, columns));
  }

  Indices order;
  RowMatrix x;
  Vector counts;
  RowMatrix values;
};

struct Validation {
  MovingRule rule;
  Matrix residuals;  ///< In the samples' order.
  Vector radii;      ///< At the sites tried.
};

Validation validate(const Remainder& data, const MovingRule& rule, const Context& context) {
  const Index n = data.x.rows(), k = data.values.cols();
  const auto part = data.part(rule, sequence(0, k));
  const Indices tried = some_of(n, most_validated);
  Validation result{rule, Matrix::Constant(n, k, not_known), Vector(count(tried))};
  context.parallel_for(count(tried), part->nanoseconds(), [&](Index begin, Index end) {
    Vector scratch(part->scratch_size(1, 0));
    for (Index t = begin; t < end; ++t) {
      const Index site = tried[t];
      Eigen::RowVectorXd excess = -data.values.row(site);
      result.radii[t] =
          part->add_values_without(site, data.x.row(site).data(), excess.data(), scratch.data());
      result.residuals.row(data.order[site]) = -excess;
    }
  });
  std::sort(result.radii.begin(), result.radii.end());
  return result;
}

/// The rules tried, and the columns that each suits best.
struct Choice {
  std::vector<Validation> tried;
  std::map<Index, Indices> columns;
};

/// Tries ever more neighbours, until no output has gained for three steps.
Choice choose_neighbours(const Samples& samples, const Remainder& data, MovingRule rule,
                         const Context& context) {
  const double terms = Monomials::size(samples.dimension(), rule.degree);
  const double most = std::min(real(samples.size()) - 1.5, most_neighbours_per_term * terms);
  const std::vector<Indices> outputs = samples.each_output();
  Choice choice;
  Indices best(outputs.size());
  Vector least = Vector::Constant(count(outputs), infinity);
  // A count that is not whole cannot be met on a plateau, where the radius would jump.
  rule.neighbours = std::min(std::ceil(1.25 * terms) + 0.5, most);
  for (Index step = 0; step - *std::max_element(best.begin(), best.end()) <= 3; ++step) {
    const Validation& latest = choice.tried.emplace_back(validate(data, rule, context));
    for (Index j = 0; j < count(outputs); ++j) {
      const double error = known_rms(latest.residuals(every, outputs[j]));
      if (error < least[j] - 1e-12) {
        least[j] = error;
        best[j] = step;
      }
    }
    if (rule.neighbours >= most) break;
    rule.neighbours = std::min(std::ceil(1.4 * rule.neighbours) + 0.5, most);
    context.advance(real(step) / 16);
  }
  for (Index j = 0; j < count(outputs); ++j) {
    Indices& columns = choice.columns[best[j]];
    columns.insert(columns.end(), outputs[j].begin(), outputs[j].end());
  }
  return choice;
}

Fitted local_fit(const Samples& samples, const Remainder& data, const Validation& validation,
                 const Indices& columns) {
  const MovingRule& rule = validation.rule;
  const Index tried = validation.radii.size();
  Fitted fitted;
  fitted.components.push_back({data.part(rule, columns), {}, nullptr});
  fitted.residuals = validation.residuals(every, columns);
  if (tried < samples.size()) {
    fitted.validation = text("leave-one-out on ", tried, " random points");
  }
  const double radius = rule.floored ? 1 : validation.radii[tried / 2];
  fitted.hyperparameters["radius"] =
      samples.frame->user_lengths(radius * rule.scale.cwiseInverse());
  const Index widened = (validation.radii.array() > 1).count();
  if (!rule.floored) {
    fitted.set("neighbours", rule.neighbours);
  } else if (widened > 0) {
    (2 * widened > tried ? fitted.warnings : fitted.notes)
        .push_back(text("the radius holds too few points around ", widened, " of ", tried,
                        " samples tried, and widens wherever that is so"));
  }
  return fitted;
}

Fitted fit_locally(const Samples& samples, const MovingLeastSquaresOptions& options, int degree,
                   const Fitted& global, const Context& context) {
  MovingRule rule{Vector::Ones(samples.dimension()), degree, options.weight};
  // A given radius asks for the textbook fit. A chosen one may hold few points, so it is damped
  // more.
  rule.floored = !options.radius.empty();
  rule.ridge = rule.floored ? 1e-12 : 1e-8;
  if (rule.floored) {
    rule.scale = samples.frame->scale_lengths(options.radius).cwiseInverse();
    rule.neighbours = Monomials::size(samples.dimension(), degree) + 0.5;
  }
  const Remainder data(samples, rule.scale, *global.components[0].part, context);
  const Choice choice =
      rule.floored ? Choice{{validate(data, rule, context)}, {{0, sequence(0, samples.outputs())}}}
                   : choose_neighbours(samples, data, rule, context);
  std::vector<Indices> groups;
  std::vector<Fitted> fits;
  for (const auto& [step, columns] : choice.columns) {
    // The radii at the sites show what is usual, and so what is a gap.
    const Vector& radii = choice.tried[step].radii;
    rule = choice.tried[step].rule;
    rule.usual_radius = 1.25 * radii[radii.size() * 19 / 20];
    groups.push_back(columns);
    fits.push_back(local_fit(samples, data, validate(data, rule, context), columns));
  }
  Fitted fitted = join_outputs(samples, groups, fits);
  fitted.components.push_back(global.components[0]);
  fitted.absorb(global);
  return fitted;
}

Fitted fit_moving(const Samples& samples, const MovingLeastSquaresOptions& options,
                  const Context& context) {
  const double n = real(samples.size());
  const auto terms = [&](int degree) { return Monomials::size(samples.dimension(), degree); };
  int degree = options.degree;
  while (degree > 1 && terms(degree) > std::min(n, MovingRule::most_terms)) --degree;
  Fitted fitted = fit_polynomial(samples, degree);
  if (terms(degree) <= std::min(n - 2, MovingRule::most_terms)) {
    fitted = fit_locally(samples, options, degree, fitted, context);
  } else {
    fitted.note("the points are too few for local fits, so one polynomial is fitted to them all");
  }
  if (degree < options.degree) {
    fitted.note(text("the degree was lowered to ", degree, ": degree ", options.degree, " has ",
                     terms(options.degree), " terms, and a local fit here can have ",
                     std::min(n, MovingRule::most_terms)));
  }
  fitted.method = method_name;
  fitted.hyperparameters["weight"] = text("c", static_cast<int>(options.weight) + 1);
  return fitted;
}

Model make_moving(const Array& x, const Array& y, const MovingLeastSquaresOptions& options) {
  require_lengths(options.radius, x.cols(), "radius");
  require(options.degree >= 0 && options.degree <= Monomials::highest_degree,
          "degree must be from 0 to ", Monomials::highest_degree, ", not ", options.degree);
  require(options.weight >= Weight::c1 && options.weight <= Weight::c3,
          "weight must be one of c1, c2, c3");
  return make_model(x, y, {}, options, {method_name},
                    [&](const Samples& samples, const Context& context) {
                      return fit_moving(samples, options, context);
                    });
}

}  // namespace
}  // namespace detail

MovingLeastSquares::MovingLeastSquares(const Array& x, const Array& y,
                                       const MovingLeastSquaresOptions& options)
    : Model(detail::make_moving(x, y, options)) {}

}  // namespace locum
