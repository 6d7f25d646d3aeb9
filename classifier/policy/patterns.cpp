#include "classifier/policy/patterns.h"

#include <re2/filtered_re2.h>

#include <algorithm>
#include <numeric>

namespace sosgate {
namespace {

RE2::Options pattern_options() {
  RE2::Options options;
  options.set_log_errors(false);
  options.set_never_capture(true);
  options.set_encoding(RE2::Options::EncodingLatin1);
  return options;
}

// A few strings of which every match contains one; none if the pattern has no such set. RE2 offers every fragment of
// the pattern, and the short ones are in most numbers, so those that the others make needless are left out.
std::vector<std::string> telling_fragments(const std::string& pattern) {
  re2::FilteredRE2 filter{2};
  int id = 0;
  filter.Add(pattern, pattern_options(), &id);
  std::vector<std::string> all;
  filter.Compile(&all);
  std::vector<int> left_out;
  const auto can_match_with_those_alone = [&] {
    std::vector<int> patterns;
    filter.AllPotentials(left_out, &patterns);
    return !patterns.empty();
  };
  if (can_match_with_those_alone()) {
    return {};
  }

  std::vector<int> shortest_first(all.size());
  std::iota(shortest_first.begin(), shortest_first.end(), 0);
  std::ranges::sort(shortest_first, {}, [&](int each) { return all[each].size(); });
  std::vector<std::string> kept;
  for (const int each : shortest_first) {
    left_out.push_back(each);
    if (can_match_with_those_alone()) {
      left_out.pop_back();
      kept.push_back(all[each]);
    }
  }
  return kept;
}

constexpr size_t opening_size = 3;

constexpr size_t max_packed = 12;

// The characters of the dial alphabet differ in their low five bits, and none has them all zero.
uint64_t pack(uint64_t code, char c) { return code << 5 | (static_cast<uint64_t>(c) & 31); }
uint64_t packed(std::string_view text) {
  return std::accumulate(text.begin(), text.end(), uint64_t{0}, [](uint64_t code, char c) { return pack(code, c); });
}

size_t filter_bit(uint64_t code) { return code * 0x9e3779b97f4a7c15 >> 49; }

std::vector<std::string> all_openings() {
  std::vector<std::string> openings{""};
  for (size_t next = 0; openings[next].size() < opening_size; ++next) {
    for (const char c : DialString::alphabet) {
      openings.push_back(openings[next] + c);
    }
  }
  openings.erase(openings.begin());
  return openings;
}

}  // namespace

size_t opening_of(std::string_view number) {
  return number.size() >= opening_size ? pack(pack(pack(0, number[0]), number[1]), number[2]) : packed(number);
}

std::optional<std::string> pattern_error(const std::string& pattern) {
  const RE2 expression{pattern, pattern_options()};
  return expression.ok() ? std::nullopt : std::optional{expression.error()};
}

Pattern::Pattern(const std::string& text) : expression_(text, pattern_options()), fragments_(telling_fragments(text)) {
  if (!expression_.PossibleMatchRange(&lowest_, &highest_, DialString::max_size + 1)) {
    lowest_.clear();
    highest_ = "\x7f";
  }
}

bool Pattern::can_start_with(std::string_view opening) const {
  return before(lowest_, opening.size()) <= opening && opening <= std::string_view{highest_};
}

[[gnu::noinline]] bool Pattern::matches(std::string_view number) const {
  const uint64_t code = number.size() <= max_packed ? packed(number) : 0;
  if (code != 0 && code == last_match_.load(std::memory_order_relaxed)) {
    return true;
  }
  const auto is_in_number = [&](const std::string& fragment) { return number.find(fragment) != npos; };
  const bool is_match = lowest_ <= number && number <= highest_ &&
                        (fragments_.empty() || std::ranges::any_of(fragments_, is_in_number)) &&
                        RE2::FullMatch({number.data(), number.size()}, expression_);
  if (is_match) {
    last_match_.store(code, std::memory_order_relaxed);
  }
  return is_match;
}

void PatternIndex::add(Hit hit, const Pattern& pattern) {
  static const std::vector<std::string> openings = all_openings();
  for (const std::string& opening : openings) {
    if (pattern.can_start_with(opening)) {
      openings_.set(packed(opening));
      Opening& each = by_opening_[packed(opening)];
      each.hits.push_back(hit);
      each.all_have_fragments = each.all_have_fragments && !pattern.fragments().empty();
    }
  }
  for (const std::string& fragment : pattern.fragments()) {
    const uint64_t code = packed(before(fragment, max_packed));
    fragments_.set(filter_bit(code));
    by_fragment_[code].push_back(hit);
    fragment_sizes_ |= 1U << std::min(fragment.size(), max_packed);
  }
}

std::span<const NumberLists::Hit> PatternIndex::candidates(std::string_view number) const {
  const size_t opening_code = opening_of(number);
  if (!openings_[opening_code]) {
    return {};
  }
  const auto opening = by_opening_.find(opening_code);
  if (!opening->second.all_have_fragments) {
    return opening->second.hits;
  }
  std::span<const Hit> found;
  for (uint32_t sizes = fragment_sizes_; sizes != 0; sizes &= sizes - 1) {
    const size_t size = std::countr_zero(sizes);
    uint64_t code = packed(before(number, size - 1));
    for (const char c : after(number, size - 1)) {
      code = pack(code, c) & ((uint64_t{1} << 5 * size) - 1);
      if (!fragments_[filter_bit(code)]) {
        continue;
      }
      if (const auto with_it = by_fragment_.find(code); with_it != by_fragment_.end()) {
        if (!found.empty()) {
          return opening->second.hits;  // That has the patterns of both fragments, in order.
        }
        found = with_it->second;
      }
    }
  }
  return found;
}

}  // namespace sosgate
