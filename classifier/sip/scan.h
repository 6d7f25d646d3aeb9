// The byte-scanning kernels under the SIP reader: one set for each SIMD target, and a plain set as their oracle.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace sosgate::sip {

// A kernel writes a whole block's line feeds before it checks for room.
constexpr size_t line_feed_slack = 64;

struct Kernels {
  std::string_view name;

  // Writes the positions of the line feeds at or after `from`, in order, and returns how many. It may stop early
  // after one that a CR or LF follows (the likely end of the head) or when `out` is within the slack of being full;
  // it returns 0 only if there is none. `text` is at most 65,535 bytes, and `out` is larger than the slack.
  size_t (*line_feeds)(std::string_view text, size_t from, std::span<uint16_t> out);

  // The start of the first line after `from` that begins with CR, LF, or one of two lower-case letters in either
  // case; npos if there is none.
  size_t (*find_line)(std::string_view text, size_t from, char letter, char other_letter);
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

}  // namespace sosgate::sip
