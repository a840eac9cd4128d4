#pragma once

#include <string>

#include "conversions.hpp"

namespace locum::bindings {

/// Fills a struct of options by name. One that is absent or None keeps its default.
class Keywords {
 public:
  explicit Keywords(const py::kwargs& given) : left_(given.attr("copy")()) {}

  template <class Field>
  void take(const char* name, Field& field) {
    if (const py::object value = pop(name); !value.is_none()) field = value.cast<Field>();
  }
  /// For a choice that Python gives as a word.
  template <class Field, class Choice>
  void take(const char* name, Field& field, Choice (*named)(const std::string&)) {
    if (const py::object value = pop(name); !value.is_none()) field = named(py::str(value));
  }

  void require_all_taken() const {
    if (!left_.empty()) throw py::type_error("unexpected options " + std::string(py::str(left_)));
  }

 private:
  py::object pop(const char* name) { return left_.attr("pop")(name, py::none()); }

  py::dict left_;
};

}  // namespace locum::bindings
