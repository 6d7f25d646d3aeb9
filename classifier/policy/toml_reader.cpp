#include "classifier/policy/toml_reader.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>

#include "classifier/base/text_file.h"
#include "classifier/policy/areas.h"
#include "classifier/sip/uri.h"

namespace sosgate {

struct TomlFile {
  std::string name;
  std::vector<std::string_view> lines;
  Diagnostics& faults;

  std::string_view line(size_t number) const { return number - 1 < lines.size() ? lines[number - 1] : ""; }
};

namespace {

const toml::node& node_of(const void* node) { return *static_cast<const toml::node*>(node); }

std::vector<std::string_view> split_lines(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(before(text, text.find('\n')));
    text = after(text, lines.back().size() + 1);
  }
  return lines;
}

// toml++ counts columns in characters, from 1.
std::string_view from_column(std::string_view line, size_t column) {
  size_t at = 0;
  for (; at < line.size(); ++at) {
    if ((static_cast<uint8_t>(line[at]) & 0xc0) != 0x80 && --column == 0) {
      break;
    }
  }
  return after(line, at);
}

std::string explain(const toml::parse_error& error, std::string_view line) {
  std::string description{error.description()};
  if (description.find("leading zero") != npos) {
    return "a number with a leading zero must be in quotes, as in dial = [\"000\"]";
  }
  if (line.find("\u201c") != npos || line.find("\u201d") != npos || line.find("\u2019") != npos) {
    return description + "; the line has curly quotes, and TOML needs straight ones";
  }
  if (line.find("\u00a0") != npos) {
    return description + "; the line has a no-break space";
  }
  if (description.find("escape sequence") != npos) {
    return description + "; put a pattern in single quotes, as in pattern = '11\\d'";
  }
  if (description.starts_with("Error while parsing") && line.find('=') != npos && line.find('"') == npos) {
    return description + "; text, and a number to dial, goes in quotes";
  }
  return description;
}

// toml++ recurses once for each part of a dotted key.
bool is_nested_too_deep(std::string_view line) {
  constexpr int max_parts = 200;
  int dots = 0;
  for (const char c : line) {
    dots = c == ',' || c == '=' ? 0 : dots + static_cast<int>(c == '.');
    if (dots > max_parts) {
      return !trim_left(line).starts_with('#');
    }
  }
  return false;
}

}  // namespace

Origin TomlValue::origin() const { return {file_->name, std::max<size_t>(1, node_of(node_).source().begin.line)}; }

void TomlValue::fail(const std::string& message) const {
  file_->faults.push_back({origin(), key_.empty() ? message : key_ + ": " + message});
}

std::optional<std::string> TomlValue::text() const {
  if (const auto* string = node_of(node_).as_string()) {
    return std::string{trim(string->get())};
  }
  fail("expected text in quotes");
  return std::nullopt;
}

std::optional<std::string> TomlValue::spelling() const {
  if (!node_of(node_).is_integer()) {
    return text();
  }
  const toml::source_position begin = node_of(node_).source().begin;
  const std::string_view rest = from_column(file_->line(begin.line), begin.column);
  return std::string{before(rest, rest.find_first_of(" \t,]}#"))};
}

std::optional<bool> TomlValue::boolean() const {
  if (const auto* value = node_of(node_).as_boolean()) {
    return value->get();
  }
  fail("expected true or false, without quotes");
  return std::nullopt;
}

std::optional<int64_t> TomlValue::integer(int64_t lowest, int64_t highest) const {
  const auto* value = node_of(node_).as_integer();
  if (value != nullptr && value->get() >= lowest && value->get() <= highest) {
    return value->get();
  }
  fail(fmt::format("expected a whole number from {} to {}, without quotes", lowest, highest));
  return std::nullopt;
}

std::optional<Duration> TomlValue::seconds(int lowest, int highest) const {
  const auto value = node_of(node_).value<double>();
  if (value && *value >= lowest && *value <= highest) {
    return std::chrono::round<Duration>(std::chrono::duration<double>{*value});
  }
  fail(fmt::format("expected a number of seconds from {} to {}, without quotes or a unit", lowest, highest));
  return std::nullopt;
}

std::optional<DialString> TomlValue::dial_string() const {
  const auto spelt = spelling();
  if (!spelt) {
    return std::nullopt;
  }
  const auto number = DialString::parse(*spelt);
  if (!number) {
    fail(fmt::format("\"{}\" is not a number to dial; use 1 to {} digits, *, # or +", *spelt, DialString::max_size));
  }
  return number;
}

std::optional<ServiceUrn> TomlValue::urn() const {
  const auto spelt = text();
  const auto urn = spelt ? ServiceUrn::parse_exact(*spelt) : std::nullopt;
  if (spelt && !urn) {
    fail(fmt::format("\"{}\" is not an emergency URN of up to 127 characters, like urn:service:sos.police", *spelt));
  }
  return urn;
}

std::optional<Country> TomlValue::country() const {
  const auto spelt = text();
  const auto country = spelt ? Country::parse(*spelt) : std::nullopt;
  if (spelt && (!country || !country->is_assigned())) {
    fail(fmt::format("\"{}\" is not an ISO 3166 two-letter country code, like \"{}\"", *spelt,
                     equal_ignoring_case(*spelt, "uk") ? "GB" : "DE"));
    return std::nullopt;
  }
  return country;
}

std::optional<Plmn> TomlValue::plmn() const {
  const auto spelt = spelling();
  const auto plmn = spelt ? Plmn::parse(*spelt) : std::nullopt;
  if (spelt && !plmn) {
    fail(fmt::format("\"{}\" is not a PLMN; write the MCC and a 2- or 3-digit MNC, like \"262-01\"", *spelt));
  }
  return plmn;
}

std::optional<uint32_t> TomlValue::area_code() const {
  const auto range = area_codes();
  if (range && range->first != range->second) {
    fail("a cell has one code, and no range");
  }
  return range ? std::optional{range->first} : std::nullopt;
}

std::optional<std::pair<uint32_t, uint32_t>> TomlValue::area_codes() const {
  if (is_integer()) {
    fail("write the code in hex and in quotes, as in the cell id: TAC 160 is \"00A0\"");
    return std::nullopt;
  }
  const auto spelt = text();
  if (!spelt) {
    return std::nullopt;
  }
  const size_t dash = spelt->find('-');
  const auto first = TrackingArea::parse_code(before(*spelt, dash));
  const auto last = dash == npos ? first : TrackingArea::parse_code(after(*spelt, dash + 1));
  if (!first || !last || *last < *first) {
    fail(fmt::format("\"{}\" is not a code of up to 6 hex digits or a rising range, like \"00A0\" or \"00A0-00AF\"",
                     *spelt));
    return std::nullopt;
  }
  return std::pair{*first, *last};
}

std::optional<std::string> TomlValue::domain() const {
  auto domain = text();
  if (!domain) {
    return std::nullopt;
  }
  if (domain->ends_with('.')) {
    domain->pop_back();
  }
  std::ranges::transform(*domain, domain->begin(), to_lower);
  if (domain->empty() || domain->size() > 253 || !std::ranges::all_of(*domain, is_in_host_name)) {
    fail(fmt::format("\"{}\" is not a domain name, like \"ims.operator.example\"", *domain));
    return std::nullopt;
  }
  return domain;
}

std::optional<std::string> TomlValue::method() const {
  auto method = text();
  if (method && (method->empty() || !std::ranges::all_of(*method, [](char c) { return is_alpha(c) || c == '-'; }))) {
    fail(fmt::format("\"{}\" is not a SIP method, like \"INVITE\"", *method));
    return std::nullopt;
  }
  return method;
}

std::optional<RuleName> TomlValue::name() const {
  const auto name = text();
  if (name && (name->empty() || name->size() > RuleName::capacity || has_control_character(*name))) {
    fail(fmt::format("use 1 to {} bytes, with no control characters", RuleName::capacity));
    return std::nullopt;
  }
  return name ? std::optional{RuleName{*name}} : std::nullopt;
}

std::optional<std::string> TomlValue::uri() const {
  const auto uri = text();
  return uri && uri->starts_with('<') && uri->ends_with('>') ? uri->substr(1, uri->size() - 2) : uri;
}

std::optional<std::string> TomlValue::sip_uri(size_t max_size) const {
  auto spelt = uri();
  if (spelt && (!sip::is_safe_sip_uri(*spelt) || spelt->size() > max_size)) {
    fail(fmt::format("\"{}\" is not a SIP URI of up to {} characters, like \"sip:host.example;lr\"", *spelt, max_size));
    return std::nullopt;
  }
  return spelt;
}

bool TomlValue::is_integer() const { return node_of(node_).is_integer(); }

bool TomlValue::is_list() const { return node_of(node_).is_array(); }

bool TomlValue::is_word(std::string_view word) const {
  const auto* string = node_of(node_).as_string();
  return string != nullptr && equal_ignoring_case(trim(string->get()), word);
}

std::optional<size_t> TomlValue::choice(std::span<const std::string_view> choices) const {
  const auto spelt = spelling();
  if (!spelt) {
    return std::nullopt;
  }
  const auto found = std::ranges::find_if(choices, [&](auto each) { return equal_ignoring_case(each, *spelt); });
  if (found != choices.end()) {
    return found - choices.begin();
  }
  const std::string_view guess = nearest(*spelt, choices);
  fail(fmt::format("\"{}\" is not one of {}{}", *spelt, fmt::join(choices, ", "),
                   guess.empty() ? "" : fmt::format("; did you mean \"{}\"?", guess)));
  return std::nullopt;
}

std::vector<TomlValue> TomlValue::elements() const {
  const auto* list = node_of(node_).as_array();
  if (list == nullptr) {
    return {*this};
  }
  std::vector<TomlValue> elements;
  for (const toml::node& element : *list) {
    elements.emplace_back(*file_, &element, key_);
  }
  return elements;
}

void TomlTable::read_file(const std::string& name, std::string_view bytes, Diagnostics& faults, const Reader& read) {
  const auto text = decode_text(bytes);
  if (!text) {
    faults.push_back({{name, text.error().line}, text.error().cause});
    return;
  }
  const TomlFile file{name, split_lines(*text), faults};
  if (const auto deep = std::ranges::find_if(file.lines, is_nested_too_deep); deep != file.lines.end()) {
    faults.push_back({{name, static_cast<size_t>(deep - file.lines.begin()) + 1}, "a key has over 200 parts"});
    return;
  }
  toml::table root;
  try {
    root = toml::parse(*text);
  } catch (const toml::parse_error& error) {
    const size_t line = error.source().begin.line;
    faults.push_back({{name, line}, explain(error, file.line(line))});
    return;
  }
  read_value(TomlValue{file, static_cast<const toml::node*>(&root), ""}, read);
}

void TomlTable::read_value(const TomlValue& value, const Reader& read) {
  if (!node_of(value.node_).is_table()) {
    value.fail(fmt::format("expected a table, as in [{}] or {{ key = value }}", value.key_));
    return;
  }
  TomlTable table{value};
  read(table);
  table.report_unknown_keys();
}

std::optional<TomlValue> TomlTable::find(std::string_view key) {
  if (std::ranges::find(asked_, key) == asked_.end()) {
    asked_.emplace_back(key);
  }
  const toml::node* node = node_of(self_.node_).as_table()->get(key);
  if (node == nullptr) {
    return std::nullopt;
  }
  return TomlValue{*self_.file_, node, self_.key_.empty() ? std::string{key} : fmt::format("{}.{}", self_.key_, key)};
}

std::optional<TomlValue> TomlTable::require(std::string_view key) {
  auto value = find(key);
  if (!value) {
    fail(fmt::format("the key \"{}\" is missing", key));
  }
  return value;
}

void TomlTable::check_version(int newest, bool required) {
  const auto value = find("version");
  if (!value) {
    if (required) {
      fail(fmt::format("the key \"version\" is missing; start the file with: version = {}", newest));
    }
  } else if (const auto version = value->integer(1, INT32_MAX); version > newest) {
    value->fail(fmt::format("this release reads up to version {}; the file needs a newer sosgate", newest));
  }
}

void TomlTable::table(std::string_view key, const Reader& read) {
  if (const auto value = find(key)) {
    read_value(*value, read);
  }
}

void TomlTable::tables(std::string_view key, const Reader& read) {
  if (const auto value = find(key)) {
    for (const TomlValue& element : value->elements()) {
      read_value(element, read);
    }
  }
}

void TomlTable::report_unknown_keys() const {
  const std::vector<std::string_view> known{asked_.begin(), asked_.end()};
  for (const auto& [key, node] : *node_of(self_.node_).as_table()) {
    if (std::ranges::find(known, key.str()) != known.end()) {
      continue;
    }
    const std::string_view guess = nearest(key.str(), known);
    std::string mend = guess.empty() ? fmt::format("the keys here are {}", fmt::join(known, ", "))
                                     : fmt::format("did you mean \"{}\"?", guess);
    if (!self_.key_.empty() && (key == "include" || key == "version")) {
      mend = "it belongs at the top of the file, before the first [table]";
    }
    self_.file_->faults.push_back(
        {{self_.file_->name, key.source().begin.line},
         fmt::format("unknown key \"{}\"{}; {}", key.str(), self_.key_.empty() ? "" : " in " + self_.key_, mend)});
  }
}

}  // namespace sosgate
