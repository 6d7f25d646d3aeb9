// Number patterns: RE2, behind tests that keep nearly every number away from it.
#pragma once

#include <re2/re2.h>

#include <atomic>
#include <bitset>
#include <boost/unordered/unordered_flat_map.hpp>

#include "classifier/policy/number_lists.h"

namespace sosgate {

// A pattern behind the cheap tests that RE2 derives from it. RE2 guards its lazily built automaton with a lock, so
// only numbers that pass those tests are allowed to reach it.
class Pattern {
 public:
  explicit Pattern(const std::string& text);

  bool can_start_with(std::string_view opening) const;
  // Every match contains one of them. Empty if the pattern has no such set.
  const std::vector<std::string>& fragments() const { return fragments_; }
  // The number is in the alphabet of DialString.
  bool matches(std::string_view number) const;

 private:
  // Callers dial the same few numbers, and each call's is looked up twice. 0 for none, or for one too long to pack.
  mutable std::atomic<uint64_t> last_match_{0};
  RE2 expression_;
  std::string lowest_;
  std::string highest_;
  std::vector<std::string> fragments_;
};

// The first three characters of a number, or all of a shorter one, in 15 bits.
size_t opening_of(std::string_view number);

// Finds the few patterns that a number may match, among any number of them.
class PatternIndex {
 public:
  using Hit = NumberLists::Hit;

  // In sorted order.
  void add(Hit hit, const Pattern& pattern);
  std::span<const Hit> candidates(std::string_view number) const;
  // False if no pattern matches a number that starts so.
  bool has_opening(size_t opening) const { return openings_[opening]; }

 private:
  struct Opening {
    std::vector<Hit> hits;
    bool all_have_fragments = true;
  };

  // Nearly every number ends at one of these two, which have a bit for each key of the map below them.
  using Filter = std::bitset<size_t{1} << 15>;
  Filter openings_;
  Filter fragments_;
  boost::unordered_flat_map<uint64_t, Opening> by_opening_;
  boost::unordered_flat_map<uint64_t, std::vector<Hit>> by_fragment_;
  uint32_t fragment_sizes_ = 0;  // Bit n is set if a key of by_fragment_ has n characters.
};

}  // namespace sosgate
