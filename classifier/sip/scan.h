// The byte-scanning kernels under the SIP reader: one set for each SIMD target, and a plain set as their oracle.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "classifier/sip/headers.h"

namespace sosgate::sip {

// The headers that are searched for without an index.
enum class Sought : uint8_t { call_id, cseq, from, priority, content_length };

struct SoughtName {
  std::string_view name;
  std::string_view compact;  // Empty if it has none.
  uint8_t telling_at;        // The place of a letter that nearly no other name has there.
};

inline constexpr auto sought_names = std::to_array<SoughtName>(
    {{"call-id", "i", 5}, {"cseq", "", 3}, {"from", "f", 3}, {"priority", "", 7}, {"content-length", "l", 8}});

constexpr SoughtName name_of(Sought header) { return sought_names[static_cast<size_t>(header)]; }

struct Line {
  size_t begin = std::string_view::npos;
  size_t end = std::string_view::npos;  // Just past its line feed; npos if the text stops before that.
};

struct Kernels {
  std::string_view name;

  // Adds the lines from `from`, which is not 0, up to the blank one. `text` is at most 65,535 bytes.
  void (*index_head)(std::string_view text, size_t from, HeaderIndex& index);

  // The first place at or after `from` where these two stand together, in either case; npos if there is none. Both
  // have the case bit set, and it is set in the text for the comparison.
  size_t (*find_pair)(std::string_view text, size_t from, char first, char second);

  // For each header, the first line after `from` that may be blank or that header, or is cut off too early to tell.
  std::array<Line (*)(std::string_view text, size_t from), sought_names.size()> find_line;

  // The branch of the top Via, if that is the first of these header lines and is spelt as usual. Else empty.
  std::string_view (*find_branch)(std::string_view lines);

  // The sum of the 16-bit words in whole blocks of 64 bytes, at most 65,536 of those bytes, for the Internet checksum.
  uint64_t (*sum_words)(std::string_view blocks);
};

const Kernels& plain_kernels();

// Those that this processor can run, best first. The plain set is last.
std::vector<Kernels> available_kernels();

// The best set, or the one that the environment variable SOSGATE_SIMD names.
Kernels choose_kernels();

inline const Kernels& kernels() {
  static const Kernels chosen = choose_kernels();
  return chosen;
}

inline Line find_line(std::string_view text, size_t from, Sought header) {
  return kernels().find_line[static_cast<size_t>(header)](text, from);
}

}  // namespace sosgate::sip
