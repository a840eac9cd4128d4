#include "fitting/fitted.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "linalg/dense.hpp"

namespace locum::detail {
namespace {

void add_once(std::vector<std::string>& list, const std::string& item) {
  if (!item.empty() && std::find(list.begin(), list.end(), item) == list.end()) {
    list.push_back(item);
  }
}

std::string group_name(const Samples& samples, const Indices& group) {
  const Index others = count(group) / (samples.complex ? 2 : 1) - 1;
  return samples.names[group[0]] + (others > 0 ? text(" and ", others, " more") : "");
}

std::string joined(const std::vector<std::string>& items, const char* separator) {
  std::string result;
  for (const std::string& item : items) result += (result.empty() ? "" : separator) + item;
  return result;
}

}  // namespace

void Fitted::set(const std::string& name, double value) {
  hyperparameters[name] = Array(Vector::Constant(1, value));
}

void Fitted::note(const std::string& message) { add_once(notes, message); }

void Fitted::absorb_remarks(const Fitted& other, const std::string& name) {
  const std::string before_text = name.empty() ? "" : name + ": ";
  const std::string before_key = name.empty() ? "" : name + "/";
  for (const std::string& message : other.notes) note(before_text + message);
  for (const std::string& message : other.warnings) add_once(warnings, before_text + message);
  for (const auto& [key, value] : other.hyperparameters) hyperparameters[before_key + key] = value;
  for (Candidate candidate : other.compared) {
    candidate.name.insert(0, before_text);
    compared.push_back(candidate);
  }
}

double Fitted::error() const { return known_rms(residuals); }

double known_rms(const Eigen::Ref<const Matrix>& values) {
  const auto unknown = values.array().isNaN();
  const Index known = values.size() - unknown.count();
  if (known == 0) return not_known;
  return std::sqrt(unknown.select(0, values.array().square()).sum() / real(known));
}

Fitted join_outputs(const Samples& samples, const std::vector<Indices>& groups,
                    const std::vector<Fitted>& fits) {
  const Index k = samples.outputs();
  if (groups.size() == 1 && groups[0] == sequence(0, k)) return fits[0];
  Fitted all;
  all.residuals = Matrix::Zero(samples.size(), k);
  std::vector<std::string> methods, validations;
  for (Index g = 0; g < count(groups); ++g) {
    Matrix place = Matrix::Zero(k, count(groups[g]));
    for (Index j = 0; j < place.cols(); ++j) place(groups[g][j], j) = 1;
    const std::vector<Component> placed = remixed(fits[g], place).components;
    all.components.insert(all.components.end(), placed.begin(), placed.end());
    all.residuals(every, groups[g]) = fits[g].residuals;
    all.absorb_remarks(fits[g], groups.size() > 1 ? group_name(samples, groups[g]) : "");
    add_once(methods, fits[g].method);
    add_once(validations, fits[g].validation);
  }
  all.method = joined(methods, "+");
  if (!validations.empty()) all.validation = joined(validations, "; ");
  return all;
}

Fitted fit_groups(const Samples& samples, const std::vector<Indices>& groups, const Fitter& fitter,
                  const Context& context) {
  std::vector<Fitted> fits;
  fits.reserve(groups.size());
  for (const Indices& group : groups) {
    fits.push_back(fitter(samples.columns(group), context.step(count(fits), count(groups))));
  }
  return join_outputs(samples, groups, fits);
}

Fitted remixed(Fitted fitted, const Matrix& map) {
  for (Component& component : fitted.components) {
    component.mix = component.mix.size() == 0 ? map : product(map, component.mix);
  }
  fitted.residuals = product(fitted.residuals, Op::plain, map, Op::transposed);
  return fitted;
}

double misfit(const Fitted& fitted, const RowMatrix& x, const Matrix& expected,
              const Context& context) {
  const Matrix miss = fitted.surface(x.cols()).values(x, context) - expected;
  if (!miss.allFinite()) return infinity;
  // Outputs that were not centred carry rounding errors in proportion to their size.
  return miss.cwiseAbs().maxCoeff() / std::max(1.0, 1e-6 * expected.cwiseAbs().maxCoeff());
}

void judge_misfit(Fitted& fitted, double miss, const std::string& cause) {
  constexpr double gross = 10;
  if (miss <= harmless_misfit) return;
  const std::string message =
      text("the model misses its own data by ", miss,
           " standard deviations, because the system is too ill-conditioned: ", cause);
  if (miss > gross) throw NumericalError(message);
  fitted.warnings.push_back(message);
}

}  // namespace locum::detail
