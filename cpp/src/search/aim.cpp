#include "search/aim.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"

namespace locum::detail {
namespace {

Index output_number(Index given, Index outputs, const char* argument) {
  require(given >= -outputs && given < outputs, argument, " names output ", given,
          ", but the runs have ", outputs, ", numbered from 0");
  return (given + outputs) % outputs;
}

Index objective_of(const OptimizerOptions& options, Index outputs) {
  if (options.output) return output_number(*options.output, outputs, "output");
  Indices limited;
  for (const Limit& limit : options.limits) {
    limited.push_back(output_number(limit.output, outputs, "limits"));
  }
  const Indices free = outputs == 1 ? Indices{0} : all_but(limited, outputs);
  require(count(free) == 1, "the runs have ", outputs,
          " outputs, so output must say which to optimise");
  return free[0];
}

void require_range(double low, double high, const std::string& what) {
  require(low <= high && low < infinity && high > -infinity, what,
          " must have a lower limit no higher than its upper one, not (", low, ", ", high, ")");
}

Indices frequencies_in(const Band& band, const std::vector<double>& frequencies) {
  Indices inside;
  for (Index o = 0; o < count(frequencies); ++o) {
    if (frequencies[o] >= band.first && frequencies[o] <= band.last) inside.push_back(o);
  }
  return inside;
}

}  // namespace

void Aim::check(const OptimizerOptions& options) {
  for (const Limit& limit : options.limits) {
    require_range(limit.low, limit.high, text("the entry of limits for output ", limit.output));
  }
  if (options.mask.empty()) return;
  require(!options.output && !options.maximize,
          "a mask is the whole objective, so output and maximize cannot be given");
  require(!options.frequencies.empty(), "a mask needs frequencies, one per output");
  bool limited = false;
  for (Index b = 0; b < count(options.mask); ++b) {
    const Band& band = options.mask[b];
    require_range(band.low, band.high, text("mask[", b, "]"));
    require(!frequencies_in(band, options.frequencies).empty(), "mask[", b,
            "] holds none of the frequencies");
    limited = limited || std::isfinite(band.low) || std::isfinite(band.high);
  }
  require(limited, "mask must set at least one limit");
}

Aim::Aim(const OptimizerOptions& options, const Run& pattern) : complex_(pattern.complex) {
  const Index outputs = count(pattern.y) / width();
  if (options.mask.empty()) {
    add(objective_of(options, outputs), options.maximize ? 0 : -infinity,
        options.maximize ? infinity : 0, false);
  } else {
    require(count(options.frequencies) == outputs, "a mask needs one frequency per output (",
            outputs, "), not ", options.frequencies.size());
  }
  for (const Band& band : options.mask) {
    for (const Index o : frequencies_in(band, options.frequencies)) {
      add(o, band.low, band.high, false);
    }
  }
  goals_ = count(terms_);
  for (const Limit& limit : options.limits) {
    add(output_number(limit.output, outputs, "limits"), limit.low, limit.high, true);
  }
}

void Aim::add(Index output, double low, double high, bool may_be_equal) {
  if (std::isinf(low) && std::isinf(high)) return;
  const Index column =
      std::find(columns_.begin(), columns_.end(), output * width()) - columns_.begin();
  if (column == count(columns_)) {
    for (Index part = 0; part < width(); ++part) columns_.push_back(output * width() + part);
  }
  const bool equality = may_be_equal && low == high;
  if (std::isfinite(low)) terms_.push_back({column, -1, low, equality});
  if (std::isfinite(high)) terms_.push_back({column, 1, high, equality});
}

Vector Aim::at(const Vector& columns) const {
  return at(Linearised{columns, Matrix(0, columns.size())}).values;
}

Linearised Aim::at(const Linearised& columns) const {
  Linearised out{Vector(count(terms_)), Matrix(columns.slopes.rows(), count(terms_))};
  for (Index t = 0; t < count(terms_); ++t) {
    const auto [c, sign, level, equality] = terms_[t];
    double value = columns.values[c];
    out.slopes.col(t) = sign * columns.slopes.col(c);
    if (complex_) {
      const double re = value, im = columns.values[c + 1];
      value = std::max(std::hypot(re, im), 1e-300);
      out.slopes.col(t) =
          re / value * out.slopes.col(t) + sign * im / value * columns.slopes.col(c + 1);
    }
    out.values[t] = sign * (value - level);
  }
  return out;
}

}  // namespace locum::detail
