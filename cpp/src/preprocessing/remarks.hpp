#pragma once

#include <string>

#include "base/types.hpp"
#include "locum/report.hpp"

namespace locum::detail {

/// Text and settings on their way to the report. No decision reads the text.
struct Remarks {
  Hyperparameters hyperparameters;
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
  std::vector<Candidate> compared;
  /// What some of the text says.
  bool names_rows = false, ill_conditioned = false, doubts_gradients = false,
       dropped_gradients = false;

  void set(const std::string& name, double value);
  /// These add a message, unless it is empty or there already.
  void note(const std::string& message);
  void warn(const std::string& message);
  /// Takes in other remarks, under a name if given.
  void absorb(const Remarks& other, const std::string& name = {});
};

void add_once(std::vector<std::string>& list, const std::string& item);

}  // namespace locum::detail
