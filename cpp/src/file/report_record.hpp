#pragma once

#include "base/binary.hpp"
#include "locum/options.hpp"
#include "locum/report.hpp"

namespace locum::detail {

void write_report(Writer& writer, const Report& report);
Report read_report(Reader& reader, const Labels& labels);

}  // namespace locum::detail
