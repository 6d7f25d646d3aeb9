#include "classifier/policy/number_lists.h"

#include <algorithm>

#include "classifier/base/hash.h"
#include "classifier/policy/patterns.h"

namespace sosgate {
namespace {

using Hit = NumberLists::Hit;

struct HashDial {
  using is_avalanching = void;
  size_t operator()(const DialString& number) const { return hash_text(number.view()); }
};

std::span<const Hit> from_country(std::span<const Hit> hits, Country country) {
  return {std::ranges::lower_bound(hits, country, {}, &Hit::country), hits.end()};
}

}  // namespace

struct NumberLists::Index {
  boost::unordered_flat_map<DialString, std::vector<Hit>, HashDial> exact;
  uint32_t exact_sizes = 0;                        // Bit n is set if a listed number has n characters.
  std::vector<std::unique_ptr<Pattern>> patterns;  // By entry.
  PatternIndex pattern_index;
};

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
    const auto& pattern = index->patterns[hit.entry] = std::make_unique<Pattern>(entry.pattern);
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
