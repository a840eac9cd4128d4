#include "file/report_record.hpp"

namespace locum::detail {
namespace {

void write_column(Writer& writer, const std::vector<double>& values) {
  writer.matrix(Eigen::Map<const Vector>(values.data(), count(values)));
}

std::vector<double> read_column(Reader& reader, Index size) {
  const Array values = reader.array(size, 1);
  return {values.data(), values.data() + size};
}

}  // namespace

void write_report(Writer& writer, const Report& report) {
  writer.string(report.method);
  writer.integer(count(report.hyperparameters));
  for (const auto& [name, value] : report.hyperparameters) {
    writer.string(name);
    const auto* word = std::get_if<std::string>(&value);
    writer.integer(word != nullptr ? 0 : 1);
    if (word != nullptr) {
      writer.string(*word);
    } else {
      writer.matrix(std::get<Array>(value));
    }
  }
  write_column(writer, report.loo_error);
  write_column(writer, report.relative_error);
  writer.string(report.validation);
  writer.strings(report.notes);
  writer.strings(report.warnings);
  writer.integer(count(report.compared));
  for (const Candidate& candidate : report.compared) {
    writer.string(candidate.name);
    write_column(writer, {candidate.error});
    writer.integer(candidate.chosen ? 1 : 0);
  }
  for (const Array* values : {&report.importance, &report.x, &report.y, &report.residuals}) {
    writer.matrix(*values);
  }
  writer.integers(report.suspect_rows);
}

Report read_report(Reader& reader, const Labels& labels) {
  const Index inputs = count(labels.inputs), outputs = count(labels.outputs);
  const Index columns = outputs * (labels.complex ? 2 : 1);
  Report report;
  report.method = reader.string();
  for (Index left = reader.length(); left > 0; --left) {
    auto& value = report.hyperparameters[reader.string()];
    if (reader.flag()) {
      const Array numbers = reader.array();
      Reader::expect(numbers.size() > 0, "a setting is empty");
      value = numbers;
    } else {
      value = reader.string();
    }
  }
  report.loo_error = read_column(reader, outputs);
  report.relative_error = read_column(reader, outputs);
  report.validation = reader.string();
  report.notes = reader.strings();
  report.warnings = reader.strings();
  for (Index left = reader.length(); left > 0; --left) {
    report.compared.push_back({reader.string(), read_column(reader, 1)[0], reader.flag()});
  }
  report.importance = reader.array(outputs, inputs);
  report.x = reader.matrix(Reader::any, inputs);
  Reader::expect(report.x.rows() > 0, "it has no data");
  report.y = reader.array(report.x.rows(), columns);
  const auto y = report.y.matrix();
  Reader::expect(!y.array().isInf().any() && y.array().isFinite().colwise().any().all(),
                 "a number is not finite");
  report.residuals = reader.array(report.x.rows(), columns);
  report.suspect_rows = reader.integers(0, report.x.rows() - 1);
  return report;
}

}  // namespace locum::detail
