#include "classifier/offline/lists/number_cell.h"

#include <fmt/format.h>
#include <re2/re2.h>

#include "classifier/offline/lists/csv_rows.h"
#include "classifier/policy/prefixes.h"

namespace sosgate::lists {
namespace {

// A spreadsheet keeps leading zeros as ="000" or '000, and may show a number as 112.0.
std::string without_formatting(std::string_view cell) {
  static const RE2 formatting{R"([="']|[.,]00?$)", RE2::Latin1};
  static const RE2 separator{R"((?i)\b(?:or|and)\b|,\s)", RE2::Latin1};
  std::string text{cell};
  RE2::GlobalReplace(&text, formatting, "");
  RE2::GlobalReplace(&text, separator, ";");
  return text;
}

// A point may be a decimal one, as in 1.16E+05.
std::optional<DialString> to_number(std::string_view text) {
  return text.find_first_of(".%") == npos ? DialString::parse(text) : std::nullopt;
}

// Nothing unless each is a number.
std::vector<DialString> groups_in(std::string_view item) {
  std::vector<DialString> groups;
  for (const std::string_view text : items_in(item, " -/,")) {
    const auto group = to_number(text);
    if (!group) {
      return {};
    }
    groups.push_back(*group);
  }
  return groups;
}

// For groups of digits that are not all known.
bool is_likely_one(const DialString& joined, const std::vector<DialString>& groups, const IsKnown& is_known) {
  const std::string_view digits = joined.view();
  const bool has_trunk_prefix = (digits.starts_with('0') || digits.starts_with('+')) && !is_known(groups.front());
  return has_trunk_prefix || std::ranges::none_of(groups, is_known) ||
         (digits.size() <= DialPrefixes::longest_short_number &&
          std::ranges::none_of(groups, is_universal, &DialString::view));
}

// False if the item is no number.
bool read_item(std::string_view item, const IsKnown& is_known, NumberCell& cell) {
  const std::vector<DialString> groups = groups_in(item);
  const auto joined = to_number(item);
  if (joined && (groups.size() <= 1 || is_known(*joined))) {
    cell.numbers.push_back(*joined);
    return true;
  }
  if (groups.empty()) {
    return false;
  }
  if (!std::ranges::all_of(groups, is_known)) {
    static const RE2 thousands{R"(\d{1,3}(,\d{3})+)"};
    if (RE2::FullMatch({item.data(), item.size()}, thousands)) {
      return false;
    }
    if (joined && is_likely_one(*joined, groups, is_known)) {
      cell.numbers.push_back(*joined);
      cell.notes.push_back(fmt::format(
          R"("{}" is taken for the one number {}; if it is several, put "or" between them)", item, joined->view()));
      return true;
    }
    cell.notes.push_back(fmt::format(R"("{}" is taken for {} numbers; if it is one, write its digits together)",
                                     before(item, 40), groups.size()));
  }
  cell.numbers.insert(cell.numbers.end(), groups.begin(), groups.end());
  return true;
}

}  // namespace

OrCause<NumberCell> read_number_cell(std::string_view cell, const IsKnown& is_known) {
  const std::string text = without_formatting(cell);
  const std::vector<std::string_view> items = items_in(text, ";|&\n");
  NumberCell read;
  if (items.empty() ||
      !std::ranges::all_of(items, [&](std::string_view item) { return read_item(item, is_known, read); })) {
    return tl::make_unexpected(
        fmt::format(R"("{}" is not a number to dial; format the column as text, and put "or" between several numbers)",
                    before(cell, 40)));
  }
  for (const DialString& number : read.numbers) {
    if (number.view().size() == 1) {
      read.notes.push_back(
          fmt::format("the number {} has one digit; a spreadsheet may have dropped its leading zeros", number.view()));
    }
  }
  return read;
}

}  // namespace sosgate::lists
