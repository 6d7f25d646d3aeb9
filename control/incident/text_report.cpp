#include <fmt/format.h>

#include "classifier/policy/diagnostic.h"
#include "control/incident/reports.h"
#include "control/incident/sections.h"
#include "control/page/numbers_in_words.h"

namespace sosgate::incident {
namespace {

void print_table(const Section& section, size_t most_rows, std::FILE* out) {
  PageTable table = section.table(most_rows);
  std::vector<std::vector<std::string>>& rows = table.rows;
  rows.emplace(rows.begin(), table.headings.begin(), table.headings.end());
  std::vector<size_t> widths(table.headings.size());
  for (std::vector<std::string>& row : rows) {
    for (size_t at = 0; at < row.size(); ++at) {
      row[at] = printable(row[at]);
      widths[at] = at + 1 < row.size() ? std::max(widths[at], row[at].size()) : 0;
    }
  }
  fmt::print(out, "\n{}:\n", section.title);
  for (const std::vector<std::string>& row : rows) {
    for (size_t at = 0; at < row.size(); ++at) {
      fmt::print(out, "  {:<{}}", row[at], widths[at]);
    }
    fmt::print(out, "\n");
  }
  if (section.size > most_rows) {
    fmt::print(out, "  and {} more, which {} lists\n", with_commas(section.size - most_rows), table.listed_by);
  }
}

}  // namespace

void print_text(const Incident& incident, std::FILE* out) {
  for (const std::string& sentence : summary_of(incident)) {
    fmt::print(out, "{}\n", printable(sentence));
  }
  for (const Section& section : sections_of(incident)) {
    if (section.size != 0 && (section.is_of_people() || !incident.selection.caller)) {
      print_table(section, section.is_of_people() ? 200 : 25, out);
    }
  }
}

}  // namespace sosgate::incident
