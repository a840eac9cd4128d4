#include "preprocessing/input_kinds.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "base/text.hpp"

namespace locum::detail {
namespace {

/// More levels than this are an id rather than a category.
constexpr Index most_levels = 200;

/// The levels that occur in a column. Their names replace those in the labels.
std::vector<double> levels_in(const Array& x, Index input, Labels& labels) {
  const auto column = x.matrix().col(input);
  const std::set<double> found(column.begin(), column.end());
  const std::vector<std::string> given = std::exchange(labels.levels[input], {});
  require(count(found) <= most_levels, "input ", labels.inputs[input], " has ", found.size(),
          " levels, and a category can have ", most_levels, "; is it an id or a comment?");
  require(std::set<std::string>(given.begin(), given.end()).size() == given.size(),
          "the levels of input ", labels.inputs[input], " must have different names");
  for (const double level : found) {
    require(
        given.empty() || (level >= 0 && level < real(count(given)) && level == std::floor(level)),
        "input ", labels.inputs[input], " has ", given.size(),
        " named levels, so it must be from 0 to ", count(given) - 1, ", not ", level);
    labels.levels[input].push_back(given.empty() ? exact_text(level)
                                                 : given[static_cast<Index>(level)]);
  }
  return {found.begin(), found.end()};
}

std::vector<InputKind> kinds_of(const Array& x, const ModelOptions& options, Labels& labels) {
  std::vector<InputKind> kinds(x.cols());
  const auto require_input = [&](Index input, const char* option) {
    require(input >= 0 && input < x.cols(), option, " must name inputs from 0 to ", x.cols() - 1,
            ", not ", input);
  };
  std::set<Index> categorical(options.categorical.begin(), options.categorical.end());
  for (const auto& named : labels.levels) categorical.insert(named.first);
  for (const Index input : categorical) {
    require_input(input, "categorical");
    kinds[input].levels = levels_in(x, input, labels);
  }
  for (const auto& [input, period] : options.periodic) {
    require_input(input, "periodic");
    require(period > 0 && std::isfinite(period), "the period of input ", labels.inputs[input],
            " must be positive and finite, not ", period);
    require(categorical.count(input) == 0, "input ", labels.inputs[input],
            " cannot be both periodic and categorical");
    kinds[input].period = period;
  }
  return kinds;
}

void add_run_noise(Problem& problem, const Array& run_noise) {
  Samples& samples = problem.samples;
  const Index parts = samples.complex ? 2 : 1, outputs = samples.outputs() / parts;
  require(run_noise.rows() == problem.x.rows() &&
              (run_noise.cols() == 1 || run_noise.cols() == outputs),
          "run_noise must have one row per sample (", problem.x.rows(),
          ") and one column, or one per output; not ", run_noise.rows(), " by ", run_noise.cols());
  require_finite(run_noise, "run_noise");
  Matrix variances = Matrix::Zero(samples.size(), samples.outputs());
  for (Index i = 0; i < run_noise.rows(); ++i) {
    const Index site = problem.site_of_row[i];
    for (Index o = 0; o < samples.outputs(); ++o) {
      const double noise = run_noise(i, run_noise.cols() == 1 ? 0 : o / parts);
      require(noise >= 0, "run_noise must not be negative, but is ", noise, " in row ", i);
      variances(site, o) += square(noise / samples.scale[o]) / (real(parts) * samples.counts[site]);
    }
  }
  samples.known_noise = variances.colwise().mean();
  samples.noise = variances * samples.known_noise.cwiseMax(1e-300).cwiseInverse().asDiagonal();
  // The user's figures stand in for what replicates show.
  samples.scatter.resize(0, 0);
  problem.replicate_variance.setZero();
}

}  // namespace

void require_plain(const ModelOptions& options, const Method& method) {
  const char* given = !options.periodic.empty()      ? "periodic inputs"
                      : options.run_noise.size() > 0 ? "run_noise"
                      : !options.categorical.empty() || !options.labels.levels.empty()
                          ? "categorical inputs"
                          : nullptr;
  if (given != nullptr)
    throw InputError(text(method.name, " models take no ", given, "; use fit or Kriging"));
}

Problem prepare_with_kinds(const Array& x, const Array& y, const Array& gradients,
                           const ModelOptions& options, Method method, const Context& context,
                           const Excerpt* excerpt) {
  if (!method.is_general) require_plain(options, method);
  require_data(x, y, gradients, options.labels);
  Labels labels = with_default_names(options.labels, x.cols(), y.cols());
  const Array& all = excerpt != nullptr ? excerpt->all_x : x;
  const Frame plain = Frame::of(all, y, labels.complex, method.centred);
  auto frame = std::make_shared<Frame>(plain.bounds(), plain.active(), plain.offset(),
                                       plain.scale(), kinds_of(all, options, labels));
  const bool has_noise = options.run_noise.rows() > 0 || options.run_noise.cols() > 0;
  method.expects_noise = method.expects_noise || has_noise;
  Problem problem = prepare(x, y, gradients, labels, method, context, std::move(frame),
                            excerpt != nullptr ? excerpt->rows : Indices());
  if (has_noise) add_run_noise(problem, options.run_noise);
  return problem;
}

}  // namespace locum::detail
