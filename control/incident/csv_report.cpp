#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "classifier/policy/diagnostic.h"
#include "control/incident/reports.h"
#include "control/incident/sections.h"

namespace sosgate::incident {
namespace {

// A spreadsheet keeps 15 digits of a number and no leading zero, and takes a hex E for an exponent.
bool would_change_as_number(std::string_view text) {
  const auto letters = std::ranges::count_if(text, [](char c) { return !is_digit(c); });
  const size_t exponent = text.find_first_of("Ee");
  return letters == 0 ? text.size() > 11 || (text.size() > 1 && text.front() == '0')
                      : letters == 1 && exponent != 0 && exponent < text.size() - 1;
}

// An apostrophe makes text of what follows. Where the separator is not the comma, a cell may begin inside our quotes.
std::string csv_field(const Json& value) {
  if (!value.is_string()) {
    return value.is_null() ? "" : value.dump();
  }
  const std::string text = printable(value.get_ref<const std::string&>());
  std::string field = would_change_as_number(text) ? "'" : "";
  bool may_begin_cell = true;
  for (const char c : text) {
    field += may_begin_cell && (c == '=' || c == '+' || c == '-' || c == '@') ? "'" : "";
    field.append(c == '"' ? 2 : 1, c);
    may_begin_cell = c == ',' || c == ';' || (may_begin_cell && (c == ' ' || c == '"'));
  }
  return field.find_first_of(",;\"") != npos ? '"' + field + '"' : field;
}

}  // namespace

void print_csv(const Incident& incident, std::FILE* out) {
  const Section unreached = sections_of(incident).front();
  fmt::print(out, "{}\r\n", fmt::join(unreached_keys(), ","));
  for (size_t at = 0; at < unreached.size; ++at) {
    std::vector<std::string> fields;
    std::ranges::transform(unreached.row(at), std::back_inserter(fields), csv_field);
    fmt::print(out, "{}\r\n", fmt::join(fields, ","));
  }
}

}  // namespace sosgate::incident
