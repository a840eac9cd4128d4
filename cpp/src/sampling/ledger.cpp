#include "sampling/ledger.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"

namespace locum {
namespace {

bool all_finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); });
}

Array as_rows(const std::vector<std::vector<double>>& rows, Index columns) {
  Array result(detail::count(rows), columns);
  for (Index i = 0; i < result.rows(); ++i)
    std::copy(rows[i].begin(), rows[i].end(), &result(i, 0));
  return result;
}

std::string outputs_of(const Run& run) {
  return run.complex ? detail::text(run.y.size() / 2, " complex")
                     : detail::text(run.y.size(), " real");
}

}  // namespace

bool Run::failed() const { return y.empty() || !all_finite(y); }

namespace detail {

const Run* Ledger::first_success() const {
  const auto found =
      std::find_if(runs_.begin(), runs_.end(), [](const Run& run) { return !run.failed(); });
  return found == runs_.end() ? nullptr : &*found;
}

void Ledger::check(const std::vector<Event>& events) const {
  const Run* pattern = first_success();
  for (Index row = 0; row < count(events); ++row) {
    const Run& run = events[row].run;
    require(run.x.size() == bounds_.size(), "x must have one column per axis of the bounds (",
            bounds_.size(), "), not ", run.x.size());
    require(all_finite(run.x), "x must be finite, but row ", row, " is not");
    for (const auto& [input, names] : levels_) {
      const double level = run.x[input];
      require(level >= 0 && level < real(count(names)) && level == std::floor(level), "input ",
              input, " is categorical, so x must hold a level's number from 0 to ",
              count(names) - 1, " there, but row ", row, " has ", level);
    }
    require(run.gradient.empty() || run.gradient.size() == run.x.size() * run.y.size(),
            "gradients must have ", run.x.size() * run.y.size(),
            " entries a row (one per output and input), not ", run.gradient.size());
    require(!run.complex || run.y.size() % 2 == 0, "a complex y must have two columns per output");
    if (events[row].kind != Event::Kind::run || run.failed()) continue;
    if (pattern == nullptr) pattern = &run;
    if (run.y.size() != pattern->y.size() || run.complex != pattern->complex) {
      throw InputError(text("y has ", outputs_of(run), " outputs in row ", row,
                            ", but earlier runs have ", outputs_of(*pattern)));
    }
  }
}

void Ledger::apply(const std::vector<Event>& events) {
  for (const Event& event : events) {
    if (event.kind == Event::Kind::ask) {
      pending_.push_back({event.run, count(runs_)});
      continue;
    }
    const Index after = settle(event.run);
    if (event.kind != Event::Kind::run) continue;
    runs_.push_back(event.run);
    asked_after_.push_back(after);
  }
}

Index Ledger::nearest_request(const std::vector<double>& x, std::optional<bool> coarse) const {
  // As a fraction of each range: a point may come back through a file of three or four digits.
  double least = 1e-3;
  Index nearest = -1;
  for (Index i = 0; i < count(pending_) && least > 0 && x.size() == bounds_.size(); ++i) {
    const Run& run = pending_[i].run;
    double gap = 0;
    for (Index k = 0; k < count(x); ++k) {
      gap = std::max(gap, std::abs(x[k] - run.x[k]) / (bounds_[k].high - bounds_[k].low));
    }
    if (gap >= least || run.coarse != coarse.value_or(run.coarse)) continue;
    least = gap;
    nearest = i;
  }
  return nearest;
}

const Run* Ledger::request_near(const std::vector<double>& x) const {
  const Index place = nearest_request(x, std::nullopt);
  return place < 0 ? nullptr : &pending_[place].run;
}

Index Ledger::settle(const Run& run) {
  const Index place = nearest_request(run.x, run.coarse);
  if (place < 0) return count(runs_);
  const Index after = pending_[place].after;
  pending_.erase(pending_.begin() + place);
  return after;
}

ModelOptions Ledger::labelled(ModelOptions options) const {
  const auto known = [](const Run& run) { return !run.failed() && !run.coarse; };
  const auto pattern = std::find_if(runs_.begin(), runs_.end(), known);
  require(pattern != runs_.end(), "there is no model, since no run has succeeded yet");
  for (const auto& [input, names] : levels_) options.labels.levels[input] = names;
  options.labels.complex = pattern->complex;
  options.labels.keep_output_axis = pattern->keep_output_axis;
  return options;
}

Array Ledger::pending(bool coarse) const {
  std::vector<std::vector<double>> points;
  for (const Request& request : pending_) {
    if (request.run.coarse == coarse) points.push_back(request.run.x);
  }
  return as_rows(points, count(bounds_));
}

Array Ledger::failed() const {
  std::vector<std::vector<double>> points;
  for (const Run& run : runs_) {
    if (run.failed() && !run.coarse) points.push_back(run.x);
  }
  return as_rows(points, count(bounds_));
}

Ledger::Data Ledger::data(bool coarse) const {
  const Run* pattern = first_success();
  const Index d = count(bounds_);
  if (pattern == nullptr) return {Array(0, d), {}, {}};
  const Index k = count(pattern->y);
  std::vector<std::vector<double>> x, y, gradients;
  bool any_gradient = false;
  for (const Run& run : runs_) {
    if (run.failed() || run.coarse != coarse) continue;
    x.push_back(run.x);
    y.push_back(run.y);
    std::vector<double>& gradient = gradients.emplace_back(k * d, not_known);
    for (Index j = 0; j < count(run.gradient); ++j) {
      if (!std::isfinite(run.gradient[j])) continue;
      gradient[j] = run.gradient[j];
      any_gradient = true;
    }
  }
  return {as_rows(x, d), as_rows(y, k), any_gradient ? as_rows(gradients, k * d) : Array(),
          pattern->complex, pattern->keep_output_axis};
}

}  // namespace detail
}  // namespace locum
