#include "classifier/policy/number_lists.h"

#include <re2/filtered_re2.h>
#include <re2/re2.h>

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <numeric>

#include "classifier/base/hash.h"

namespace sosgate {
namespace {

using Hit = NumberLists::Hit;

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

}  // namespace

// Named, because in a unity build GCC warns when a member of NumberLists::Index has an anonymous type.
namespace number_index {

// A pattern behind the cheap tests that RE2 derives from it. RE2 guards its lazily built automaton with a lock, so
// only numbers that pass those tests are allowed to reach it.
class Pattern {
 public:
  explicit Pattern(const std::string& text)
      : expression_(text, pattern_options()), fragments_(telling_fragments(text)) {
    if (!expression_.PossibleMatchRange(&lowest_, &highest_, DialString::max_size + 1)) {
      lowest_.clear();
      highest_ = "\x7f";
    }
  }

  bool can_start_with(std::string_view opening) const {
    return before(lowest_, opening.size()) <= opening && opening <= std::string_view{highest_};
  }

  const std::vector<std::string>& fragments() const { return fragments_; }

  [[gnu::noinline]] bool matches(std::string_view number) const {
    const auto is_in_number = [&](const std::string& fragment) { return number.find(fragment) != npos; };
    return lowest_ <= number && number <= highest_ &&
           (fragments_.empty() || std::ranges::any_of(fragments_, is_in_number)) &&
           RE2::FullMatch({number.data(), number.size()}, expression_);
  }

 private:
  RE2 expression_;
  std::string lowest_;
  std::string highest_;
  std::vector<std::string> fragments_;  // Every match contains one of them.
};

// Finds the few patterns that a number may match, among any number of them.
class PatternIndex {
 public:
  // In sorted order.
  void add(Hit hit, const Pattern& pattern);
  std::span<const Hit> candidates(std::string_view number) const;

 private:
  struct Opening {
    std::vector<Hit> hits;
    bool all_have_fragments = true;
  };

  boost::unordered_flat_map<uint64_t, Opening> by_opening_;
  boost::unordered_flat_map<uint64_t, std::vector<Hit>> by_fragment_;
  uint32_t fragment_sizes_ = 0;  // Bit n is set if a key of by_fragment_ has n characters.
};

struct HashDial {
  using is_avalanching = void;
  size_t operator()(const DialString& number) const { return hash_text(number.view()); }
};

}  // namespace number_index

namespace {

constexpr size_t opening_size = 3;

constexpr size_t max_packed = 12;

// The characters of the dial alphabet differ in their low five bits, and none has them all zero.
uint64_t pack(uint64_t code, char c) { return code << 5 | (static_cast<uint64_t>(c) & 31); }
uint64_t packed(std::string_view text) {
  return std::accumulate(text.begin(), text.end(), uint64_t{0}, [](uint64_t code, char c) { return pack(code, c); });
}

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

std::span<const Hit> from_country(std::span<const Hit> hits, Country country) {
  return {std::ranges::lower_bound(hits, country, {}, &Hit::country), hits.end()};
}

}  // namespace

void number_index::PatternIndex::add(Hit hit, const Pattern& pattern) {
  static const std::vector<std::string> openings = all_openings();
  for (const std::string& opening : openings) {
    if (pattern.can_start_with(opening)) {
      Opening& each = by_opening_[packed(opening)];
      each.hits.push_back(hit);
      each.all_have_fragments = each.all_have_fragments && !pattern.fragments().empty();
    }
  }
  for (const std::string& fragment : pattern.fragments()) {
    by_fragment_[packed(before(fragment, max_packed))].push_back(hit);
    fragment_sizes_ |= 1U << std::min(fragment.size(), max_packed);
  }
}

std::span<const Hit> number_index::PatternIndex::candidates(std::string_view number) const {
  const auto opening = by_opening_.find(packed(before(number, opening_size)));
  if (opening == by_opening_.end()) {
    return {};
  }
  if (!opening->second.all_have_fragments) {
    return opening->second.hits;
  }
  std::span<const Hit> found;
  for (uint32_t sizes = fragment_sizes_; sizes != 0; sizes &= sizes - 1) {
    const size_t size = std::countr_zero(sizes);
    uint64_t code = packed(before(number, size - 1));
    for (const char c : after(number, size - 1)) {
      code = pack(code, c) & ((uint64_t{1} << 5 * size) - 1);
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

struct NumberLists::Index {
  boost::unordered_flat_map<DialString, std::vector<Hit>, number_index::HashDial> exact;
  uint32_t exact_sizes = 0;                                      // Bit n is set if a listed number has n characters.
  std::vector<std::unique_ptr<number_index::Pattern>> patterns;  // By entry.
  number_index::PatternIndex pattern_index;
};

std::optional<std::string> pattern_error(const std::string& pattern) {
  const RE2 expression{pattern, pattern_options()};
  return expression.ok() ? std::nullopt : std::optional{expression.error()};
}

NumberLists::NumberLists(std::vector<NumberEntry> entries) : entries_(std::move(entries)) {
  std::vector<Hit> sorted;
  sorted.reserve(entries_.size());
  for (const NumberEntry& entry : entries_) {
    sorted.push_back({entry.country, static_cast<uint32_t>(sorted.size())});
  }
  std::ranges::sort(sorted);

  auto index = std::make_shared<Index>();
  index->patterns.resize(entries_.size());
  for (const Hit& hit : sorted) {
    const NumberEntry& entry = entries_[hit.entry];
    for (const DialString& number : entry.dial) {
      index->exact[number].push_back(hit);
      index->exact_sizes |= 1U << number.view().size();
    }
    if (entry.pattern.empty()) {
      continue;
    }
    const auto& pattern = index->patterns[hit.entry] = std::make_unique<number_index::Pattern>(entry.pattern);
    index->pattern_index.add(hit, *pattern);
  }
  index_ = std::move(index);
}

NumberLists::Matches NumberLists::match(const DialString& number) const {
  Matches matches{*this, number};
  if ((index_->exact_sizes >> number.view().size() & 1) != 0) {
    if (const auto found = index_->exact.find(number); found != index_->exact.end()) {
      matches.exact_ = found->second;
    }
  }
  matches.patterns_ = index_->pattern_index.candidates(number.view());
  return matches;
}

const NumberEntry* NumberLists::Matches::in(Country country, Plmn serving) const {
  const std::vector<NumberEntry>& entries = lists_.entries_;
  const auto applies = [&](const Hit& hit) {
    const std::vector<Plmn>& only = entries[hit.entry].plmns;
    return only.empty() || std::ranges::find(only, serving) != only.end();
  };
  size_t first = entries.size();
  for (const Hit& hit : from_country(exact_, country)) {
    if (hit.country != country || applies(hit)) {
      first = hit.country == country ? hit.entry : first;
      break;
    }
  }
  for (const Hit& hit : from_country(patterns_, country)) {
    if (hit.country != country || hit.entry >= first) {
      break;
    }
    if (applies(hit) && lists_.index_->patterns[hit.entry]->matches(number_.view())) {
      first = hit.entry;
    }
  }
  return first < entries.size() ? &entries[first] : nullptr;
}

const NumberEntry* NumberLists::Matches::anywhere() const {
  size_t first = lists_.entries_.size();
  for (const Hit& hit : exact_) {
    first = std::min<size_t>(first, hit.entry);
  }
  for (const Hit& hit : patterns_) {
    if (hit.entry < first && lists_.index_->patterns[hit.entry]->matches(number_.view())) {
      first = hit.entry;
    }
  }
  return first < lists_.entries_.size() ? &lists_.entries_[first] : nullptr;
}

}  // namespace sosgate
