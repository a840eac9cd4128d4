#include "preprocessing/problem.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "base/text.hpp"
#include "preprocessing/diverged_gradients.hpp"
#include "preprocessing/failure_codes.hpp"
#include "preprocessing/gradient_check.hpp"
#include "preprocessing/repeats.hpp"

namespace locum::detail {
namespace {

void require_names(const std::vector<std::string>& names, Index expected, const char* what) {
  require(names.empty() || count(names) == expected, what, " must number ", expected, ", not ",
          names.size());
  std::set<std::string> seen;
  for (const std::string& name : names) {
    require(seen.insert(name).second, what, " must differ, but '", name, "' is repeated");
  }
}

/// `scatter` is each row less its site's mean. Rows that are exact copies say nothing of the noise.
void keep_as_noise(Problem& problem, const Matrix& scatter) {
  Samples& sites = problem.samples;
  sites.scatter = Matrix::Zero(sites.size(), sites.outputs());
  for (Index i = 0; i < scatter.rows(); ++i)
    sites.scatter.row(problem.site_of_row[i]) += scatter.row(i).cwiseAbs2();
  for (Index o = 0; o < sites.outputs(); ++o) {
    const double freedom =
        (sites.scatter.col(o).array() > 0).select(sites.counts.array() - 1, 0).sum();
    problem.replicate_variance[o] = sites.scatter.col(o).sum() / std::max(freedom, 1.0);
    if (scatter.col(o).cwiseAbs().maxCoeff() <= least_conflict) sites.scatter.col(o).setZero();
  }
}

void remark_on_repeats(Problem& problem, const Samples& rows) {
  // A conflict at a point or two is more likely a slip in the table.
  constexpr Index sites_that_show_noise = 3;
  constexpr Index most_listed = 10;
  const Samples& sites = problem.samples;
  const Matrix scatter = rows.y - sites.y(problem.site_of_row, every);
  problem.replicate_variance = scatter.cwiseAbs2().colwise().mean();

  std::map<Index, Indices> repeated;
  for (Index i = 0; i < rows.size(); ++i) {
    if (sites.counts[problem.site_of_row[i]] > 1) repeated[problem.site_of_row[i]].push_back(i);
  }
  problem.remarks.names_rows = !repeated.empty();
  Indices in_conflict;
  Index listed = 0, sites_in_conflict = 0;
  for (const auto& [site, group] : repeated) {
    if (listed++ < most_listed) {
      problem.remarks.note("merged " + problem.named(group) +
                           ", which repeat one point, into their mean");
    }
    if (scatter(group, every).cwiseAbs().maxCoeff() > least_conflict) {
      ++sites_in_conflict;
      in_conflict.insert(in_conflict.end(), group.begin(), group.end());
    }
  }
  if (listed > most_listed) {
    problem.remarks.note(text("merged the repeats of ", listed - most_listed, " more points"));
  }
  if (in_conflict.empty()) return;
  if (sites_in_conflict >= sites_that_show_noise) keep_as_noise(problem, scatter);
  (problem.method.expects_noise ? problem.remarks.notes : problem.remarks.warnings)
      .push_back(text("repeated points have different values (", problem.named(in_conflict),
                      "); they are treated as replicates, and their mean is used"));
}

}  // namespace

std::string Problem::named(Indices rows) const {
  for (Index& row : rows) row = row_numbers.empty() ? row : row_numbers[row];
  return name_rows(rows);
}

void require_data(const Array& x, const Array& y, const Array& gradients, const Labels& labels) {
  require(x.rows() > 0, "x has no rows; a model needs at least one sample");
  require(x.cols() > 0, "x has no columns; a model needs at least one input");
  require(y.rows() == x.rows(), "x has ", x.rows(), " rows but y has ", y.rows(),
          "; they must have one row per sample");
  require(y.cols() > 0, "y has no columns; a model needs at least one output");
  require(!labels.complex || y.cols() % 2 == 0, "a complex y must have two columns per output");
  require_finite(x, "x");
  require_finite(y, "y");
  if (gradients.rows() > 0 || gradients.cols() > 0) {
    require(gradients.rows() == x.rows(), "x has ", x.rows(), " rows but gradients has ",
            gradients.rows(), "; they must have one row per sample");
    require(gradients.cols() == x.cols() * y.cols(), "gradients must have ", x.cols() * y.cols(),
            " entries a row (one per output and input), not ", gradients.cols());
    require_finite(gradients, "gradients", true);
  }
  require_names(labels.inputs, x.cols(), "input names");
  require_names(labels.outputs, labels.complex ? y.cols() / 2 : y.cols(), "output names");
}

Labels with_default_names(Labels labels, Index inputs, Index columns) {
  const Index outputs = labels.complex ? columns / 2 : columns;
  for (Index k = count(labels.inputs); k < inputs; ++k) labels.inputs.push_back(text("x", k));
  for (Index o = count(labels.outputs); o < outputs; ++o) {
    labels.outputs.push_back(outputs == 1 ? "y" : text("y", o));
  }
  return labels;
}

Samples scaled_rows(const Array& x, const Array& y, const Array& gradients, const Labels& labels,
                    const std::shared_ptr<const Frame>& frame) {
  const Index d = x.cols(), k = y.cols();
  Samples rows{frame->scale_points(x),
               Matrix(y.rows(), k),
               {},
               Vector::Ones(x.rows()),
               frame,
               frame->scale(),
               -frame->offset().cwiseQuotient(frame->scale()),
               {},
               labels.complex};
  for (Index o = 0; o < k; ++o) {
    rows.y.col(o) = (y.matrix().col(o).array() - frame->offset()[o]) / frame->scale()[o];
    rows.names.push_back(labels.outputs[labels.complex ? o / 2 : o]);
    if (gradients.size() == 0) continue;
    const RowMatrix all = gradients.matrix().middleCols(o * d, d);
    rows.gradients.emplace_back(all(every, frame->active()) *
                                (frame->width() / frame->scale()[o]).asDiagonal());
    for (Index axis = 0; axis < frame->dimension(); ++axis) {
      if (!frame->kinds()[frame->active()[axis]].levels.empty())
        rows.gradients[o].col(axis).setConstant(not_known);
    }
  }
  // A complex derivative is known only if both its parts are.
  for (Index o = 0; labels.complex && rows.has_gradients() && o < k; o += 2) {
    const RowMatrix unknown = 0 * (rows.gradients[o] + rows.gradients[o + 1]);
    rows.gradients[o] += unknown;
    rows.gradients[o + 1] += unknown;
  }
  return rows.columns(sequence(0, k));
}

Problem prepare(const Array& x, const Array& y, const Array& gradients, const Labels& labels,
                const Method& method, const Context& context, std::shared_ptr<const Frame> frame,
                const Indices& row_numbers) {
  require_data(x, y, gradients, labels);
  if (!frame) frame = std::make_shared<Frame>(Frame::of(x, y, labels.complex, method.centred));
  Problem problem{x, y, method, with_default_names(labels, x.cols(), y.cols()), {}, {}, {}, {}};
  problem.row_numbers = row_numbers;
  const Samples rows = scaled_rows(x, y, gradients, problem.labels, frame);
  problem.site_of_row = find_sites(rows.x, context);
  problem.samples = merge_sites(rows, problem.site_of_row);
  remark_on_repeats(problem, rows);

  std::vector<std::string> varying;
  for (const Index k : frame->active()) varying.push_back(problem.labels.inputs[k]);
  for (Index k = 0; k < x.cols(); ++k) {
    if (!std::binary_search(frame->active().begin(), frame->active().end(), k)) {
      problem.remarks.note(text("input ", problem.labels.inputs[k], " (column ", k,
                                ") is constant, and is ignored",
                                gradients.size() > 0 ? " with its gradients" : ""));
    }
  }
  remark_on_failure_codes(problem, context);
  set_aside_diverged_gradients(problem, rows);
  for (const Indices& output : problem.samples.each_output()) {
    const GradientCheck check = check_gradients(problem.samples, output);
    if (check.disagrees())
      problem.remarks.warnings.push_back(check.warning(rows.names[output[0]], varying));
  }
  return problem;
}

void add_plan(Problem& problem, const Indices& groups, const Context& context) {
  Samples& samples = problem.samples;
  require(groups.empty() || count(groups) == problem.x.rows(), "x has ", problem.x.rows(),
          " rows but groups has ", groups.size(), "; it must have one label per row");
  // Rows that repeat a point go with the first of them.
  Indices of_site(groups.empty() ? 0 : samples.size());
  for (Index i = count(groups) - 1; i >= 0; --i) of_site[problem.site_of_row[i]] = groups[i];
  require(
      count(of_site) < 2 || std::count(of_site.begin(), of_site.end(), of_site[0]) < count(of_site),
      "groups must hold at least two labels, so that one group can be predicted from another");
  problem.plan =
      plan_validation(samples.columns({0}).observed(), samples.frame->axes(), of_site, context);
  samples.holdouts = problem.plan.holdouts;
}

}  // namespace locum::detail
