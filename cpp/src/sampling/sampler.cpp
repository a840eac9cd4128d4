#include <algorithm>
#include <utility>

#include "base/memory.hpp"
#include "base/text.hpp"
#include "locum/fit.hpp"
#include "locum/rbf.hpp"
#include "sampling/journal.hpp"
#include "sampling/ledger.hpp"
#include "sampling/study.hpp"

namespace locum {

using namespace detail;

namespace {

std::vector<double> row_of(const Array& values, Index row) {
  const double* first = values.data() + row * values.cols();
  return {first, first + values.cols()};
}

std::vector<Event> events_at(Event::Kind kind, const Array& x) {
  std::vector<Event> events(x.rows(), {kind, {}});
  for (Index i = 0; i < x.rows(); ++i) events[i].run.x = row_of(x, i);
  return events;
}

}  // namespace

struct Sampler::State {
  Region region;
  SamplerOptions options;
  Ledger ledger;
  std::unique_ptr<Planner> planner;
  std::unique_ptr<Journal> journal{};
  bool closed = false;
  std::vector<std::string> warnings{};
  Index pool_size = 0;
  RowMatrix pool{};

  void record(const std::vector<Event>& events) {
    require(!closed, "the sampler is closed");
    ledger.check(events);
    ledger.apply(events);
    if (journal) journal->append(events);
  }

  /// With a pool that suits `extra` more points.
  Study study(Index extra, const Context& context) {
    const Array pending = ledger.pending();
    const Index total = count(ledger.runs()) + pending.rows();
    Index size = 4096;
    // Choosing costs its size times the runs, so a long study makes do with fewer to a run.
    while (size < (size < 65536 ? 16 : 2) * (total + extra)) size *= 2;
    if (size != pool_size) {
      require_memory(32 * real(size) * real(region.dimension()),
                     text("choosing ", extra, " points"), "ask for fewer");
      pool = region.sample(size, options.seed, context);
      pool_size = size;
    }
    const Ledger::Data data = ledger.data();
    Labels labels;
    labels.complex = data.complex;
    return {region,
            pool,
            data.x,
            data.y,
            data.gradients,
            labels,
            region.scaled(data.x),
            region.scaled(ledger.failed()),
            region.scaled(pending),
            Random(options.seed).next() + total};
  }

  RowMatrix propose(const Study& study, Index wanted, const Context& context) {
    RowMatrix points;
    // The runs say nothing of a level that has not been tried.
    const bool blind = study.new_levels(study.taken()).maxCoeff() > 0;
    try {
      if (options.strategy != Strategy::space_filling && !blind) {
        points = planner->propose(study, wanted, context);
      }
    } catch (const NumericalError& error) {
      warnings.push_back(text("space-filling points were chosen, since ", error.what()));
    }
    if (points.rows() == 0) points = fill_space(study, wanted, context);
    require(points.rows() > 0, "constraint leaves too small a part of the bounds to find another ",
            "point in; narrow the bounds to it");
    return points;
  }
};

Sampler::Sampler(const Bounds& bounds, const SamplerOptions& options)
    : state_(std::make_unique<State>(State{Region(bounds, options.constraint, options.levels),
                                           options, Ledger(bounds, options.levels),
                                           options.strategy == Strategy::quadric_difference
                                               ? quadric_planner()
                                               : kriging_planner()})) {
  require(options.levels.empty() || options.strategy != Strategy::quadric_difference,
          "the quadric_difference strategy takes no categorical inputs");
  if (options.journal.empty()) return;
  auto journal = std::make_unique<Journal>(options.journal, bounds, options.levels);
  if (!journal->locked()) {
    state_->warnings.push_back(text("journal ", options.journal.string(), " cannot be locked on ",
                                    "this file system; make sure that no other study uses it"));
  }
  state_->ledger.apply(journal->take_events());
  state_->journal = std::move(journal);
}

Sampler::~Sampler() = default;

Array Sampler::ask(Index count, const Control& control) {
  constexpr Index most = 100000;
  require(count >= 0 && count <= most, "count must be from 0 to ", most, ", not ", count);
  const Context context(control);
  Study study = state_->study(count, context);
  const Index before = study.pending.rows();
  for (Index found = 0; found < count; found = study.pending.rows() - before) {
    const Context stage = context.step(found, count).stage(0, 0);
    study.pending = stacked(study.pending, state_->propose(study, count - found, stage));
    ++study.seed;
  }
  Array points = state_->region.unscaled(study.pending.bottomRows(count));
  state_->record(events_at(Event::Kind::ask, points));
  return points;
}

void Sampler::tell(const Array& x, const Array& y, const Array& gradients) {
  require(y.rows() == x.rows(), "x has ", x.rows(), " rows but y has ", y.rows(),
          "; they must have one row per run");
  require(gradients.size() == 0 || gradients.rows() == x.rows(), "x has ", x.rows(),
          " rows but gradients has ", gradients.rows(), "; they must have one row per run");
  std::vector<Event> events = events_at(Event::Kind::run, x);
  for (Index i = 0; i < x.rows(); ++i) {
    events[i].run.y = row_of(y, i);
    if (gradients.size() > 0) events[i].run.gradient = row_of(gradients, i);
  }
  state_->record(events);
}

void Sampler::tell(const std::vector<Run>& runs) {
  std::vector<Event> events;
  events.reserve(runs.size());
  for (const Run& run : runs) events.push_back({Event::Kind::run, run});
  state_->record(events);
}

void Sampler::cancel(const Array& x) { state_->record(events_at(Event::Kind::cancel, x)); }

const std::vector<Run>& Sampler::runs() const { return state_->ledger.runs(); }
Array Sampler::pending() const { return state_->ledger.pending(); }

Model Sampler::model(const ModelOptions& options) const {
  const Ledger::Data data = state_->ledger.data();
  require(data.x.rows() > 0, "there is no model, since no run has succeeded yet");
  ModelOptions shaped = options;
  for (const auto& [input, names] : state_->options.levels) shaped.labels.levels[input] = names;
  shaped.labels.complex = data.complex;
  shaped.labels.keep_output_axis = data.keep_output_axis;
  if (state_->options.strategy == Strategy::quadric_difference && data.gradients.size() > 0) {
    return Gimq(data.x, data.y, data.gradients, {shaped, {}});
  }
  return fit(data.x, data.y, data.gradients, shaped);
}

double Sampler::error(const Control& control) {
  const Context context(control);
  try {
    const Study study = state_->study(1, context);
    if (study.new_levels(stacked(study.succeeded, study.failed)).maxCoeff() > 0) return not_known;
    return state_->planner->error(study, context);
  } catch (const NumericalError&) {
    return not_known;
  }
}

std::vector<std::string> Sampler::take_warnings() { return std::exchange(state_->warnings, {}); }

void Sampler::close() {
  state_->journal.reset();
  state_->closed = true;
}

}  // namespace locum
