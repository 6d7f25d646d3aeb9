#include "classifier/policy/number_lists.h"

#include <algorithm>

#include "classifier/base/hash.h"
#include "classifier/policy/patterns.h"

namespace sosgate {
namespace {

using Hit = NumberLists::Hit;

// A number in one country's list, or with no country in any list.
struct Listing {
  DialString number;
  Country country;
};

struct SoughtListing {
  const DialString& number;
  Country country;
};

struct HashListing {
  using is_avalanching = void;
  using is_transparent = void;
  size_t operator()(const auto& listing) const { return listing.number.hash(std::bit_cast<uint16_t>(listing.country)); }
};

struct IsSameListing {
  using is_transparent = void;
  bool operator()(const auto& a, const auto& b) const { return a.country == b.country && a.number == b.number; }
};

std::span<const Hit> from_country(std::span<const Hit> hits, Country country) {
  return {std::ranges::lower_bound(hits, country, {}, &Hit::country), hits.end()};
}

}  // namespace

struct NumberLists::Index {
  // The entries that list a number, in file order. Nearly always the first decides, so it is kept at hand.
  struct Listed {
    void add(uint32_t entry, bool is_for_every_network) {
      first = all.empty() ? entry : first;
      first_decides = all.empty() ? is_for_every_network : first_decides;
      all.push_back(entry);
    }

    uint32_t first = 0;
    bool first_decides = false;
    std::vector<uint32_t> all;
  };

  const Listed* listing(const DialString& number, Country country) const {
    const auto found =
        (exact_sizes >> number.view().size() & 1) != 0 ? exact.find(SoughtListing{number, country}) : exact.end();
    return found != exact.end() ? &found->second : nullptr;
  }

  boost::unordered_flat_map<Listing, Listed, HashListing, IsSameListing> exact;
  uint32_t exact_sizes = 0;                        // Bit n is set if a listed number has n characters.
  std::bitset<size_t{1} << 15> long_openings;      // Of the listed numbers that are long.
  std::vector<std::unique_ptr<Pattern>> patterns;  // By entry.
  PatternIndex pattern_index;
};

NumberLists::NumberLists(std::vector<NumberEntry> entries) : entries_(std::move(entries)) {
  auto index = std::make_shared<Index>();
  std::vector<Hit> sorted;
  sorted.reserve(entries_.size());
  for (const NumberEntry& entry : entries_) {
    const Hit& hit = sorted.emplace_back(Hit{entry.country, static_cast<uint32_t>(sorted.size())});
    for (const DialString& number : entry.dial) {
      index->exact[{number, entry.country}].add(hit.entry, entry.plmns.empty());
      index->exact[{number, Country{}}].add(hit.entry, entry.plmns.empty());
      index->exact_sizes |= 1U << number.view().size();
      if (number.view().size() >= long_size) {
        index->long_openings.set(opening_of(number.view()));
      }
    }
  }
  std::ranges::sort(sorted);

  index->patterns.resize(entries_.size());
  for (const Hit& hit : sorted) {
    const NumberEntry& entry = entries_[hit.entry];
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
  matches.patterns_ = index_->pattern_index.candidates(number.view());
  return matches;
}

bool NumberLists::may_match_long(std::string_view start) const {
  return index_->long_openings[opening_of(start)] || index_->pattern_index.has_opening(opening_of(start));
}

const NumberEntry* NumberLists::Matches::in(Country country, Plmn serving) const {
  const std::vector<NumberEntry>& entries = lists_.entries_;
  const auto applies = [&](uint32_t entry) {
    const std::vector<Plmn>& only = entries[entry].plmns;
    const auto may_serve = [&](Plmn each) {
      return serving.is_mcc_alone() ? each.mcc == serving.mcc : each == serving;
    };
    return only.empty() || std::ranges::any_of(only, may_serve);
  };
  size_t first = npos;
  if (const Index::Listed* listed = country ? lists_.index_->listing(number_, country) : nullptr) {
    if (listed->first_decides) {
      first = listed->first;
    } else if (const auto found = std::ranges::find_if(listed->all, applies); found != listed->all.end()) {
      first = *found;
    }
  }
  for (const Hit& hit : from_country(patterns_, country)) {
    if (hit.country != country || hit.entry >= first) {
      break;
    }
    if (applies(hit.entry) && lists_.index_->patterns[hit.entry]->matches(number_.view())) {
      first = hit.entry;
    }
  }
  return first != npos ? &entries[first] : nullptr;
}

const NumberEntry* NumberLists::Matches::anywhere() const {
  const Index::Listed* listed = lists_.index_->listing(number_, Country{});
  size_t first = listed != nullptr ? listed->first : npos;
  for (const Hit& hit : patterns_) {
    if (hit.entry < first && lists_.index_->patterns[hit.entry]->matches(number_.view())) {
      first = hit.entry;
    }
  }
  return first != npos ? &lists_.entries_[first] : nullptr;
}

}  // namespace sosgate
