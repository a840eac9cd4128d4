#include "sampling/journal_format.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "base/text.hpp"

namespace locum::detail {
namespace {

// Objects are read into the sorted type, whose insertion is logarithmic, and written in order.
using Json = nlohmann::json;
using OrderedJson = nlohmann::ordered_json;

// A study without categories or coarse runs is written as version 1, which every release reads.
constexpr int plain_version = 1, version = 2;
constexpr const char* format_name = "locum journal";
constexpr std::string_view opening = R"({"format":"locum journal")";
constexpr int event_kinds = 3;
// Coarse events have names of their own, so that no reader can take them for fine ones.
constexpr std::array<const char*, 6> event_names{"ask",        "cancel",        "run",
                                                 "coarse ask", "coarse cancel", "coarse run"};

/// One line's fields. Fields that it is not asked for are ignored.
class Line {
 public:
  Line(std::string_view bytes, Index number)
      : whole_(bytes.find('\0') == std::string_view::npos),
        json_(Json::parse(bytes, nullptr, false)),
        number_(number) {}

  bool is_object() const { return whole_ && json_.is_object(); }
  void expect(bool condition, const std::string& fault) const {
    if (!condition) throw FormatError(text("line ", number_, " is damaged: ", fault));
  }
  /// Null if it is absent.
  const Json& field(const char* name) const {
    static const Json absent;
    const auto found = json_.find(name);
    return found == json_.end() ? absent : *found;
  }
  bool flag(const char* name) const {
    expect(field(name).is_null() || field(name).is_boolean(), text(name, " must be true or false"));
    return field(name) == true;
  }
  /// A null entry is a NaN.
  std::vector<double> numbers(const Json& list, const char* name) const {
    if (!list.is_null() && !list.is_array()) expect(false, text(name, " must be a list"));
    std::vector<double> values;
    for (const Json& entry : list) {
      if (!entry.is_null() && !entry.is_number()) expect(false, text(name, " must hold numbers"));
      values.push_back(entry.is_null() ? not_known : entry.get<double>());
    }
    return values;
  }
  std::vector<double> numbers(const char* name) const { return numbers(field(name), name); }

 private:
  bool whole_;
  Json json_;
  Index number_;
};

Bounds read_header(const Line& line) {
  if (!line.is_object() || line.field("format") != format_name) {
    throw FormatError("it is not a Locum journal");
  }
  const Json& written = line.field("version");
  line.expect(written.is_number_unsigned() && written != 0, "the version is missing");
  if (written.get<std::uint64_t>() > version) {
    throw FormatError(text("it has version ", written.get<std::uint64_t>(),
                           ", from a later release; upgrade Locum"));
  }
  const Json& pairs = line.field("bounds");
  line.expect(pairs.is_array() && !pairs.empty(), "the bounds are missing");
  Bounds bounds;
  for (const Json& pair : pairs) {
    const std::vector<double> ends = line.numbers(pair, "bounds");
    line.expect(ends.size() == 2 && ends[0] < ends[1], "bounds must be [low, high] pairs");
    bounds.push_back({ends[0], ends[1]});
  }
  return bounds;
}

LevelNames read_levels(const Line& line, const Bounds& bounds) {
  if (line.field("version") == plain_version) return {};
  const Json& lists = line.field("levels");
  line.expect(lists.is_array() && lists.size() == bounds.size(),
              "levels must have one entry per axis");
  LevelNames levels;
  for (Index k = 0; k < count(bounds); ++k) {
    const Json& names = lists[static_cast<std::size_t>(k)];
    line.expect(names.is_array(), "levels must hold lists");
    for (const Json& name : names) {
      line.expect(name.is_string(), "a level must be text");
      levels[k].push_back(name.get<std::string>());
    }
  }
  return levels;
}

Event read_event(const Line& line, std::size_t dimension) {
  line.expect(line.is_object(), "it is not a JSON object");
  const auto* const name =
      std::find_if(event_names.begin(), event_names.end(),
                   [&](const char* known) { return line.field("event") == known; });
  line.expect(name != event_names.end(), "event must be ask, cancel or run");
  const Json& note = line.field("note");
  line.expect(note.is_null() || note.is_string(), "note must be text");
  const auto place = name - event_names.begin();
  Event event{static_cast<Event::Kind>(place % event_kinds),
              {line.numbers("x"), line.numbers("y"), line.numbers("gradient"),
               note.is_null() ? "" : note.get<std::string>(), line.flag("complex"),
               line.flag("keep_output_axis"), place >= event_kinds}};
  const Run& run = event.run;
  const auto finite = [](double value) { return std::isfinite(value); };
  line.expect(run.x.size() == dimension && std::all_of(run.x.begin(), run.x.end(), finite),
              "x must have one number per axis");
  line.expect(run.gradient.empty() || run.gradient.size() == dimension * run.y.size(),
              "gradient must have one entry per output and axis");
  line.expect(!run.complex || run.y.size() % 2 == 0, "a complex y must come in pairs");
  return event;
}

bool could_begin_header(std::string_view bytes) {
  bytes = bytes.substr(0, bytes.find_last_not_of('\0') + 1);
  return bytes.substr(0, opening.size()) == opening.substr(0, bytes.size());
}

/// With its end, which an editor may have changed to CRLF or CR.
std::string_view first_line(std::string_view bytes) {
  const std::size_t end = std::min(bytes.find_first_of("\r\n"), bytes.size() - 1);
  return bytes.substr(0, end + (bytes.substr(end, 2) == "\r\n" ? 2 : 1));
}

/// A killed writer leaves one record without its end; a power cut can leave zeros within it. Any
/// other damage is refused, since dropping the line could lose runs.
bool could_be_torn(std::string_view line) {
  if (line.find('\0') != std::string_view::npos) return true;
  const bool ended = line.back() == '\n' || line.back() == '\r';
  return !ended && line.find(R"({"event")", 1) == std::string_view::npos;
}

std::string as_line(const OrderedJson& json) {
  return json.dump(-1, ' ', false, OrderedJson::error_handler_t::replace) + '\n';
}

}  // namespace

JournalContents parse_journal(std::string_view bytes) {
  JournalContents contents;
  for (Index number = 1; contents.length < bytes.size(); ++number) {
    const std::string_view rest = bytes.substr(contents.length);
    const std::string_view own = first_line(rest);
    const Line line(own, number);
    const bool torn = own.size() == rest.size() && !line.is_object() && could_be_torn(own);
    if (torn && (number > 1 || could_begin_header(own))) break;
    if (number == 1) {
      contents.bounds = read_header(line);
      contents.levels = read_levels(line, contents.bounds);
    } else if (own.find_first_not_of(" \t\r\n") != std::string_view::npos) {
      contents.events.push_back(read_event(line, contents.bounds.size()));
    }
    contents.length += own.size();
  }
  return contents;
}

std::string journal_header(const Bounds& bounds, const LevelNames& levels, bool coarse) {
  const bool plain = levels.empty() && !coarse;
  OrderedJson header{{"format", format_name}, {"version", plain ? plain_version : version}};
  for (const auto [low, high] : bounds) header["bounds"].push_back({low, high});
  for (Index k = 0; !plain && k < count(bounds); ++k) {
    header["levels"].push_back(levels.count(k) > 0 ? levels.at(k) : std::vector<std::string>());
  }
  return as_line(header);
}

std::string journal_line(const Event& event) {
  const Run& run = event.run;
  OrderedJson line{
      {"event", event_names.at(static_cast<int>(event.kind) + (run.coarse ? event_kinds : 0))},
      {"x", run.x}};
  if (!run.y.empty()) line["y"] = run.y;
  if (!run.gradient.empty()) line["gradient"] = run.gradient;
  if (run.complex) line["complex"] = true;
  if (run.keep_output_axis) line["keep_output_axis"] = true;
  if (!run.note.empty()) line["note"] = run.note;
  return as_line(line);
}

}  // namespace locum::detail
