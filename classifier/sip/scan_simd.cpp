// The kernels of scan.h, written once. Highway includes this file again for each target.
#include <bit>

#include "classifier/base/text.h"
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

template <class Mask>
HWY_INLINE uint64_t to_bits(Mask mask) {
  uint64_t bits = 0;
  hn::StoreMaskBits(Bytes{}, mask, reinterpret_cast<uint8_t*>(&bits));
  return bits;
}

struct Block {
  uint64_t line_feeds = 0;
  uint64_t stops = 0;  // Line feeds that a CR, an LF or a wanted letter follows.
};

// Reads block_size + 1 bytes.
template <bool WithLetters>
HWY_INLINE Block read_block(const char* text, char letter, char other_letter) {
  const Bytes tag;
  const auto* bytes = reinterpret_cast<const uint8_t*>(text);
  Block block;
  for (size_t lane = 0; lane < block_size; lane += hn::Lanes(tag)) {
    const auto feeds = hn::Eq(hn::LoadU(tag, bytes + lane), hn::Set(tag, '\n'));
    const auto next = hn::LoadU(tag, bytes + lane + 1);
    auto wanted = hn::Or(hn::Eq(next, hn::Set(tag, '\r')), hn::Eq(next, hn::Set(tag, '\n')));
    if constexpr (WithLetters) {
      const auto lower = hn::Or(next, hn::Set(tag, 0x20));
      wanted = hn::Or(wanted, hn::Or(hn::Eq(lower, hn::Set(tag, static_cast<uint8_t>(letter))),
                                     hn::Eq(lower, hn::Set(tag, static_cast<uint8_t>(other_letter)))));
    }
    block.line_feeds |= to_bits(feeds) << lane;
    block.stops |= to_bits(hn::And(feeds, wanted)) << lane;
  }
  return block;
}

// The block at `at`, which is before the last byte. Near the end it reads the last whole block and shifts it,
// because nothing past the text may be read.
template <bool WithLetters>
HWY_INLINE Block block_at(std::string_view text, size_t at, char letter = 0, char other_letter = 0) {
  const size_t last = text.size() - block_size - 1;
  if (HWY_LIKELY(at <= last)) {
    return read_block<WithLetters>(text.data() + at, letter, other_letter);
  }
  const Block block = read_block<WithLetters>(text.data() + last, letter, other_letter);
  return {block.line_feeds >> (at - last), block.stops >> (at - last)};
}

size_t line_feeds(std::string_view text, size_t from, std::span<uint16_t> out) {
  if (text.size() <= block_size) {
    return plain_kernels().line_feeds(text, from, out);
  }
  size_t count = 0;
  for (size_t at = from; at + 1 < text.size(); at += block_size) {
    const Block block = block_at<false>(text, at);
    for (uint64_t bits = block.line_feeds; bits != 0; bits &= bits - 1) {
      out[count++] = static_cast<uint16_t>(at + std::countr_zero(bits));
    }
    if (block.stops != 0 || count + line_feed_slack >= out.size()) {
      return count;
    }
  }
  if (from < text.size() && text.back() == '\n') {
    out[count++] = static_cast<uint16_t>(text.size() - 1);
  }
  return count;
}

size_t find_line(std::string_view text, size_t from, char letter, char other_letter) {
  if (text.size() <= block_size) {
    return plain_kernels().find_line(text, from, letter, other_letter);
  }
  for (size_t at = from; at + 1 < text.size(); at += block_size) {
    if (const uint64_t stops = block_at<true>(text, at, letter, other_letter).stops; stops != 0) {
      return at + std::countr_zero(stops) + 1;
    }
  }
  return npos;
}

void offer(std::vector<Kernels>& list) { list.push_back({hwy::TargetName(HWY_TARGET), line_feeds, find_line}); }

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
