#include "preprocessing/remarks.hpp"

#include <algorithm>

namespace locum::detail {

void add_once(std::vector<std::string>& list, const std::string& item) {
  if (!item.empty() && std::find(list.begin(), list.end(), item) == list.end()) {
    list.push_back(item);
  }
}

void Remarks::set(const std::string& name, double value) {
  hyperparameters[name] = Array(Vector::Constant(1, value));
}

void Remarks::note(const std::string& message) { add_once(notes, message); }

void Remarks::warn(const std::string& message) { add_once(warnings, message); }

void Remarks::absorb(const Remarks& other, const std::string& name) {
  const std::string before_text = name.empty() ? "" : name + ": ";
  const std::string before_key = name.empty() ? "" : name + "/";
  for (const std::string& message : other.notes) note(before_text + message);
  for (const std::string& message : other.warnings) warn(before_text + message);
  for (const auto& [key, value] : other.hyperparameters) hyperparameters[before_key + key] = value;
  names_rows = names_rows || other.names_rows;
  ill_conditioned = ill_conditioned || other.ill_conditioned;
  doubts_gradients = doubts_gradients || other.doubts_gradients;
  dropped_gradients = dropped_gradients || other.dropped_gradients;
  for (Candidate candidate : other.compared) {
    candidate.name.insert(0, before_text);
    compared.push_back(candidate);
  }
}

}  // namespace locum::detail
