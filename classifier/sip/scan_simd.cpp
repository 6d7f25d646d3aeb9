// The kernels of scan.h, written once. Highway includes this file again for each target.
#include <algorithm>
#include <bit>

#include "classifier/base/text.h"
#include "classifier/sip/name_table.h"
#include "classifier/sip/scan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "classifier/sip/scan_simd.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sosgate::sip::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr size_t block_size = 64;
using Bytes = hn::CappedTag<uint8_t, block_size>;

using NameBytes = hn::CappedTag<uint8_t, NameTable::width>;

template <class Tag, class Mask>
HWY_INLINE uint64_t to_bits(Tag tag, Mask mask) {
  uint64_t bits = 0;
  hn::StoreMaskBits(tag, mask, reinterpret_cast<uint8_t*>(&bits));
  return bits;
}

// A bit for each byte of the block at `at` for which `test` holds. `test` may read one byte further. Near the end this
// reads the last whole block and shifts the result, because nothing past the text may be read.
template <class Test>
HWY_INLINE uint64_t test_block(const char* text, size_t at, size_t last, Test test) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(text) + std::min(at, last);
  uint64_t bits = 0;
  HWY_UNROLL(4)
  for (size_t lane = 0; lane < block_size; lane += hn::Lanes(Bytes{})) {
    bits |= to_bits(Bytes{}, test(bytes + lane)) << lane;
  }
  return at <= last ? bits : bits >> (at - last);
}

struct IsLineFeed {
  HWY_INLINE auto operator()(const uint8_t* bytes) const {
    return hn::Eq(hn::LoadU(Bytes{}, bytes), hn::Set(Bytes{}, '\n'));
  }
};

struct StartsWantedLine {
  HWY_INLINE auto operator()(const uint8_t* bytes) const {
    const Bytes tag;
    const auto next = hn::LoadU(tag, bytes + 1);
    const auto lower = hn::Or(next, hn::Set(tag, 0x20));
    const auto ends_line = hn::Or(hn::Eq(next, hn::Set(tag, '\r')), hn::Eq(next, hn::Set(tag, '\n')));
    const auto is_letter = hn::Or(hn::Eq(lower, hn::Set(tag, letter)), hn::Eq(lower, hn::Set(tag, other_letter)));
    return hn::And(IsLineFeed{}(bytes), hn::Or(ends_line, is_letter));
  }

  uint8_t letter;
  uint8_t other_letter;
};

struct IsPair {
  HWY_INLINE auto operator()(const uint8_t* bytes) const {
    const Bytes tag;
    return hn::And(hn::Eq(hn::LoadU(tag, bytes), hn::Set(tag, first)),
                   hn::Eq(hn::LoadU(tag, bytes + 1), hn::Set(tag, second)));
  }

  uint8_t first;
  uint8_t second;
};

// `text` is longer than a block.
template <class Test>
HWY_INLINE size_t find_first(std::string_view text, size_t from, Test test) {
  const size_t last = text.size() - block_size - 1;
  size_t at = from;
  for (; at <= last; at += block_size) {
    if (const uint64_t bits = test_block(text.data(), at, at, test); bits != 0) {
      return at + std::countr_zero(bits);
    }
  }
  const uint64_t bits = at + 1 < text.size() ? test_block(text.data(), at, last, test) : 0;
  return bits != 0 ? at + std::countr_zero(bits) : npos;
}

size_t find_pair(std::string_view text, size_t from, char first, char second) {
  return text.size() <= block_size
             ? plain_kernels().find_pair(text, from, first, second)
             : find_first(text, from, IsPair{static_cast<uint8_t>(first), static_cast<uint8_t>(second)});
}

size_t find_line(std::string_view text, size_t from, char letter, char other_letter) {
  if (text.size() <= block_size) {
    return plain_kernels().find_line(text, from, letter, other_letter);
  }
  const size_t feed =
      find_first(text, from, StartsWantedLine{static_cast<uint8_t>(letter), static_cast<uint8_t>(other_letter)});
  return feed != npos ? feed + 1 : npos;
}

// The offset of the first colon, or the width if there is none within it.
HWY_INLINE size_t find_colon(const uint8_t* line) {
  const NameBytes tag;
  uint64_t bits = 0;
  HWY_UNROLL(2)
  for (size_t lane = 0; lane < NameTable::width; lane += hn::Lanes(tag)) {
    bits |= to_bits(tag, hn::Eq(hn::LoadU(tag, line + lane), hn::Set(tag, ':'))) << lane;
  }
  return std::countr_zero(static_cast<uint32_t>(bits));
}

HWY_INLINE bool has_name(const uint8_t* line, const NameTable::Entry& name) {
  const NameBytes tag;
  bool is_same = true;
  HWY_UNROLL(2)
  for (size_t lane = 0; lane < NameTable::width; lane += hn::Lanes(tag)) {
    const auto folded = hn::Or(hn::LoadU(tag, line + lane), hn::Load(tag, &name.ignored[lane]));
    is_same &= hn::AllTrue(tag, hn::Eq(folded, hn::Load(tag, &name.wanted[lane])));
  }
  return is_same;
}

// Takes the lines of the usual shape, a name and at once a colon, for as long as a block and a name's width can be
// read. Returns the start of the first line that it leaves.
HWY_INLINE size_t index_usual_lines(std::string_view text, size_t begin, HeaderIndex& index) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(text.data());
  const size_t last = text.size() - block_size;
  const size_t last_name = text.size() - NameTable::width;
  Field* field = index.fields.data() + index.count;
  const Field* const full = index.fields.data() + HeaderIndex::max_fields;
  size_t at = begin;
  uint64_t feeds = at < text.size() ? test_block(text.data(), at, last, IsLineFeed{}) : 0;
  while (begin <= last_name && field != full) {
    const uint8_t* line = bytes + begin;
    const size_t colon = find_colon(line);
    const uint8_t before_colon = bytes[begin + colon - 1];
    if (line[0] <= ' ' || before_colon <= ' ') {
      break;
    }
    while (feeds == 0 && (at += block_size) <= last) {
      feeds = test_block(text.data(), at, at, IsLineFeed{});
    }
    if (HWY_UNLIKELY(feeds == 0)) {
      feeds = at < text.size() ? test_block(text.data(), at, last, IsLineFeed{}) : 0;
      if (feeds == 0) {
        break;
      }
    }
    const size_t end = at + std::countr_zero(feeds) + 1;
    feeds &= feeds - 1;
    const size_t slot = NameTable::slot_of(line[0], before_colon, colon);
    if (name_table.header(slot) != Header::other && has_name(line, name_table.entry(slot))) {
      *field++ = {static_cast<uint16_t>(begin), static_cast<uint16_t>(begin + colon + 1), static_cast<uint16_t>(end),
                  name_table.header(slot)};
    }
    begin = end;
  }
  index.count = static_cast<size_t>(field - index.fields.data());
  return begin;
}

void index_head(std::string_view text, size_t from, HeaderIndex& index) {
  if (text.size() < block_size) {
    plain_kernels().index_head(text, from, index);
    return;
  }
  for (size_t begin = from; (begin = index_usual_lines(text, begin, index)) < text.size();) {
    const size_t end = std::min(find_any<'\n'>(after(text, begin)), text.size() - begin - 1) + begin + 1;
    if (!index.add_line(text, begin, end)) {
      return;
    }
    begin = end;
  }
}

void offer(std::vector<Kernels>& list) {
  list.push_back({hwy::TargetName(HWY_TARGET), index_head, find_pair, find_line});
}

}  // namespace sosgate::sip::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sosgate::sip {

std::vector<Kernels> available_kernels() {
  struct Target {
    int64_t bit;
    void (*offer)(std::vector<Kernels>&);
  };
  std::vector<Kernels> list;
  for (const Target target : {Target{HWY_AVX3, HWY_CHOOSE_AVX3(offer)}, Target{HWY_AVX2, HWY_CHOOSE_AVX2(offer)},
                              Target{HWY_SSE4, HWY_CHOOSE_SSE4(offer)}, Target{HWY_SSSE3, HWY_CHOOSE_SSSE3(offer)},
                              Target{HWY_NEON, HWY_CHOOSE_NEON(offer)}}) {
    if (target.offer != nullptr && (hwy::SupportedTargets() & target.bit) != 0) {
      target.offer(list);
    }
  }
  list.push_back(plain_kernels());
  return list;
}

}  // namespace sosgate::sip
#endif
