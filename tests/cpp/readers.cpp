#include "readers.hpp"

#include <stdexcept>

#include "base/binary.hpp"
#include "locum/export.hpp"
#include "model/state.hpp"
#include "model_kinds.hpp"
#include "sampling/journal_format.hpp"
#include "sampling/ledger.hpp"
#include "sparse/compact_expansion.hpp"

namespace locum::test {
namespace {

using namespace detail;

constexpr std::string_view magic = "LOCUM\r\n\x1a";
constexpr std::size_t header_bytes = 32;

void expect(bool condition, const char* fault) {
  if (!condition) throw std::logic_error(fault);
}

/// Runs an action that may be refused for a stated reason, and returns whether it ran.
template <class Action>
bool attempt(const Action& action) {
  try {
    action();
    return true;
  } catch (const InputError&) {
    return false;
  } catch (const NumericalError&) {
    return false;
  }
}

std::string sealed(std::string_view payload) {
  Writer file;
  file.bytes() = magic;
  file.integer(2);
  file.integer(count(payload));
  file.integer(crc32(payload));
  return file.bytes().append(payload);
}

/// A sparse model far smaller than any that fitting makes.
Model small_sparse_model() {
  ModelState state = model_kinds().at("rbf").state();
  const Basis basis{Kernel::wendland_c2, Metric::isotropic(2, 0.5)};
  const auto part =
      std::make_shared<CompactExpansion>(basis, spread(70, 2), spread(70, 1), Trend::none(2, 1));
  state.surface = std::make_shared<Combination>(std::vector<Component>{{part, {}, nullptr}}, 2, 1);
  return Model(std::make_shared<ModelState>(state));
}

std::vector<std::string> model_seeds() {
  std::vector<std::string> seeds{model_kinds().at("constant").to_bytes()};
  for (const auto& [name, model] : model_kinds()) {
    const Model small = name == "rbf_sparse" ? small_sparse_model() : model;
    seeds.push_back(small.to_bytes().substr(header_bytes));
  }
  return seeds;
}

void use(const Model& model) {
  const Array point = model.report().x.matrix().topRows(1).array() + 0.01;
  const auto finite = [](const Array& result) {
    expect(result.matrix().allFinite(), "a result is not finite, with no error");
  };
  Array values(1, model.outputs()), gradient(1, model.outputs() * model.inputs());
  attempt([&] { model.evaluate(point.data(), values.data(), gradient.data()); });
  attempt([&] { finite(model.predict(point)); });
  attempt([&] { finite(model.hessian(point)); });
  attempt([&] { finite(model.std(point)); });
  attempt([&] { model.outside(point); });
  attempt([&] { export_c(model, "model"); });
  const std::string saved = model.to_bytes();
  expect(from_bytes(saved).to_bytes() == saved, "a model changes when saved and loaded");
}

bool exercise_model(std::string_view input) {
  const bool whole = input.substr(0, magic.size()) == magic;
  std::optional<Model> model;
  try {
    model = from_bytes(whole ? std::string(input) : sealed(input));
  } catch (const FormatError&) {
    return false;
  }
  use(*model);
  return true;
}

std::string written(const Bounds& bounds, const std::vector<Event>& events,
                    const LevelNames& levels = {}) {
  std::string bytes = journal_header(bounds, levels);
  for (const Event& event : events) bytes += journal_line(event);
  return bytes;
}

std::vector<std::string> journal_seeds() {
  using Kind = Event::Kind;
  const std::string real_runs =
      written({{0, 1}, {-2, 1e3}}, {{Kind::ask, {{0.5, 7}, {}, {}, ""}},
                                    {Kind::ask, {{0.25, -1}, {}, {}, ""}},
                                    {Kind::run, {{0.5, 7}, {1.5}, {2, not_known}, ""}},
                                    {Kind::cancel, {{0.25, -1}, {}, {}, ""}},
                                    {Kind::run, {{1, 0}, {}, {}, "\"diverged\"\n\xc2\xb5"}}});
  const std::string complex_runs =
      written({{1, 2}}, {{Kind::run, {{1.5}, {1e-300, -3}, {}, "", true, true}}});
  const std::string with_levels =
      written({{0, 1}, {0, 1}}, {{Kind::run, {{0.5, 1}, {2}, {}, ""}}}, {{1, {"tin", "steel"}}});
  return {real_runs, complex_runs, with_levels, real_runs.substr(0, real_runs.size() - 9)};
}

bool exercise_journal(std::string_view input) {
  JournalContents contents;
  try {
    contents = parse_journal(input);
  } catch (const FormatError&) {
    return false;
  }
  expect(contents.length <= input.size(), "a journal is longer than its file");
  if (contents.bounds.empty()) return true;
  const std::string saved = written(contents.bounds, contents.events, contents.levels);
  const JournalContents again = parse_journal(saved);
  expect(written(again.bounds, again.events, again.levels) == saved,
         "a journal changes when written and read");
  // The replay by which a sampler resumes.
  return attempt([&] {
    Ledger ledger(contents.bounds, contents.levels);
    ledger.check(contents.events);
    ledger.apply(contents.events);
    const Index settled = ledger.data().x.rows() + ledger.failed().rows();
    expect(settled == count(ledger.runs()), "a run is neither a success nor a failure");
  });
}

}  // namespace

const FileReader model_reader{model_seeds, exercise_model};
const FileReader journal_reader{journal_seeds, exercise_journal};

}  // namespace locum::test
