#include "fitting/joined_models.hpp"

#include <algorithm>
#include <utility>

#include "base/text.hpp"
#include "preprocessing/remarks.hpp"
#include "preprocessing/samples.hpp"

namespace locum::detail {
namespace {

/// A model's text under the name of its outputs, unless it is under that of one already.
std::string under_name(const Model& model, const std::string& words, const char* separator) {
  for (const std::string& name : model.labels().outputs) {
    if (words.rfind(name + separator, 0) == 0) return words;
  }
  return name_outputs(model.labels(), sequence(0, model.outputs())) + separator + words;
}

/// What all the models say is said once.
std::vector<std::string> all_messages(const std::vector<Model>& models,
                                      std::vector<std::string> Report::* list) {
  std::vector<std::string> all;
  for (const Model& model : models) {
    for (const std::string& message : model.report().*list) {
      const bool is_common = std::all_of(models.begin(), models.end(), [&](const Model& other) {
        const std::vector<std::string>& own = other.report().*list;
        return std::find(own.begin(), own.end(), message) != own.end();
      });
      add_once(all, is_common ? message : under_name(model, message, ": "));
    }
  }
  return all;
}

std::string all_kinds(const std::vector<Model>& models, std::string Report::* field,
                      const std::string& separator) {
  std::vector<std::string> kinds;
  for (const Model& model : models) {
    const std::string listed = model.report().*field + separator;
    for (std::size_t from = 0; from < listed.size();) {
      const std::size_t to = listed.find(separator, from);
      add_once(kinds, listed.substr(from, to - from));
      from = to + separator.size();
    }
  }
  std::string all;
  for (const std::string& kind : kinds) all += (all.empty() ? "" : separator) + kind;
  return all;
}

/// Worst first, each by the outputs that it is suspect in.
Indices all_suspects(const std::vector<Model>& models, const std::vector<SharedRuns>& groups) {
  std::vector<std::pair<double, Index>> misses;
  for (Index g = 0; g < count(models); ++g) {
    const Report& report = models[g].report();
    const Vector& scale = models[g].state().frame.scale();
    for (const Index row : report.suspect_rows) {
      const Vector residuals = report.residuals.matrix().row(row);
      misses.emplace_back(known_rms(residuals.cwiseQuotient(scale)), groups[g].rows[row]);
    }
  }
  std::stable_sort(misses.begin(), misses.end(),
                   [](const auto& a, const auto& b) { return a.first > b.first; });
  Indices rows;
  for (const auto& [miss, row] : misses) {
    if (std::find(rows.begin(), rows.end(), row) == rows.end()) rows.push_back(row);
  }
  return rows;
}

Report joined_reports(const std::vector<Model>& models, const std::vector<SharedRuns>& groups,
                      const Array& x, const Array& y) {
  const Index parts = models[0].labels().complex ? 2 : 1, outputs = y.cols() / parts;
  Report all;
  all.method = all_kinds(models, &Report::method, "+");
  all.validation = all_kinds(models, &Report::validation, "; ");
  all.notes = all_messages(models, &Report::notes);
  all.warnings = all_messages(models, &Report::warnings);
  all.suspect_rows = all_suspects(models, groups);
  all.loo_error.resize(outputs);
  all.relative_error.resize(outputs);
  all.importance = Array(outputs, x.cols());
  RowMatrix residuals = RowMatrix::Constant(y.rows(), y.cols(), not_known);
  for (Index g = 0; g < count(models); ++g) {
    const Report& own = models[g].report();
    for (const auto& [key, value] : own.hyperparameters)
      all.hyperparameters[under_name(models[g], key, "/")] = value;
    for (const Candidate& tried : own.compared)
      all.compared.push_back({under_name(models[g], tried.name, ": "), tried.error, tried.chosen});
    for (Index j = 0; j < count(own.loo_error); ++j) {
      const Index o = groups[g].columns[j * parts] / parts;
      all.loo_error[o] = own.loo_error[j];
      all.relative_error[o] = own.relative_error[j];
      for (Index k = 0; k < x.cols(); ++k) all.importance(o, k) = own.importance(j, k);
    }
    residuals(groups[g].rows, groups[g].columns) = own.residuals.matrix();
  }
  all.x = x;
  all.y = y;
  all.residuals = residuals;
  return all;
}

}  // namespace

std::string name_outputs(const Labels& labels, const Indices& columns) {
  const Index parts = labels.complex ? 2 : 1, others = count(columns) / parts - 1;
  return labels.outputs[columns[0] / parts] + (others > 0 ? text(" and ", others, " more") : "");
}

ModelState joined_models(const std::vector<Model>& models, const std::vector<SharedRuns>& groups,
                         const std::vector<std::string>& names, const Array& x, const Array& y) {
  const Index k = y.cols();
  const bool has_std =
      std::all_of(models.begin(), models.end(), [](const Model& own) { return own.has_std(); });
  Vector offset(k), scale(k), extra(has_std ? k : 0);
  std::vector<Component> components;
  bool ill_conditioned = false;
  for (Index g = 0; g < count(models); ++g) {
    const ModelState& own = models[g].state();
    const Indices& columns = groups[g].columns;
    offset(columns) = own.frame.offset();
    scale(columns) = own.frame.scale();
    if (has_std) extra(columns) = own.extra_variance;
    ill_conditioned = ill_conditioned || own.ill_conditioned;
    for (Component component : own.surface->components()) {
      const RowMatrix mix = component.full_mix();
      component.mix = RowMatrix::Zero(k, mix.cols());
      component.mix(columns, every) = mix;
      components.push_back(std::move(component));
    }
  }
  Labels labels = models[0].labels();
  labels.outputs = names;
  const Frame& inputs = models[0].state().frame;
  ModelState state{std::move(labels),
                   Frame(inputs.bounds(), inputs.active(), offset, scale, inputs.kinds()),
                   std::make_shared<Combination>(std::move(components), inputs.dimension(), k),
                   extra, joined_reports(models, groups, x, y)};
  state.ill_conditioned = ill_conditioned;
  return state;
}

}  // namespace locum::detail
