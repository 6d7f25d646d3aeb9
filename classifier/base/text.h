// ASCII helpers over borrowed text. None of them reads outside the view that it is given.
#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <string_view>

#include "classifier/base/blocks.h"

namespace sosgate {

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }
constexpr char to_upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - ('a' - 'A')) : c; }
constexpr bool is_alpha(char c) { return static_cast<unsigned char>((c | 0x20) - 'a') < 26; }
constexpr bool is_hex(char c) { return is_digit(c) || static_cast<unsigned char>((c | 0x20) - 'a') < 6; }
constexpr int hex_value(char c) { return is_digit(c) ? c - '0' : (c | 0x20) - 'a' + 10; }
constexpr bool is_in_host_name(char c) { return is_alpha(c) || is_digit(c) || c == '.' || c == '-' || c == '_'; }
constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }
constexpr bool is_line_end(char c) { return c == '\r' || c == '\n'; }
// Line ends count, because a folded header value holds them (RFC 3261 7.3.1).
constexpr bool is_space(char c) { return static_cast<uint8_t>(c) <= ' ' && (0x100002600 >> c & 1) != 0; }

// Like substr, but a position past the end gives an empty view and nothing throws.
constexpr std::string_view after(std::string_view text, size_t count) {
  text.remove_prefix(count < text.size() ? count : text.size());
  return text;
}
constexpr std::string_view before(std::string_view text, size_t end) {
  return {text.data(), end < text.size() ? end : text.size()};
}

constexpr std::string_view trim_left(std::string_view text) {
  while (!text.empty() && is_space(text.front())) {
    text.remove_prefix(1);
  }
  return text;
}

[[gnu::always_inline]] constexpr std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.back())) {
    text.remove_suffix(1);
  }
  return trim_left(text);
}

// Compares a word at a time in any letter case. `lower` holds lower-case letters, digits and punctuation below '@'.
[[gnu::always_inline]] inline bool has_prefix(std::string_view text, std::string_view lower) {
  if (text.size() < lower.size()) {
    return false;
  }
  const auto same = [&]<class Word>(size_t at, Word letter_bits) __attribute__((always_inline)) {
    const auto wanted = load<Word>(lower.data() + at);
    return (load<Word>(text.data() + at) | (wanted & letter_bits) >> 1) == wanted;
  };
  if (lower.size() >= 8) {
#pragma GCC unroll 4
    for (size_t at = 0; at + 8 < lower.size(); at += 8) {
      if (!same(at, uint64_t{0x4040404040404040})) {
        return false;
      }
    }
    return same(lower.size() - 8, uint64_t{0x4040404040404040});
  }
  if (lower.size() >= 4) {
    return same(0, uint32_t{0x40404040}) && same(lower.size() - 4, uint32_t{0x40404040});
  }
  if (lower.size() >= 2) {
    return same(0, uint16_t{0x4040}) && same(lower.size() - 2, uint16_t{0x4040});
  }
  return lower.empty() || same(0, uint8_t{0x40});
}

// The same rule for `lower` as in has_prefix.
[[gnu::always_inline]] inline bool is_word(std::string_view text, std::string_view lower) {
  return text.size() == lower.size() && has_prefix(text, lower);
}

constexpr bool equal_ignoring_case(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) {
    return false;
  }
  for (size_t at = 0; at < a.size(); ++at) {
    if (to_lower(a[at]) != to_lower(b[at])) {
      return false;
    }
  }
  return true;
}

// The decimal number in the last `size` characters of a text of eight or more; nothing unless those are one to eight
// digits. No branch depends on how many they are.
[[gnu::always_inline]] inline std::optional<uint32_t> number_at_end(std::string_view text, size_t size) {
  constexpr uint64_t ones = 0x0101010101010101;
  if (size - 1 >= sizeof ones || text.size() < sizeof ones) {
    return std::nullopt;
  }
  const auto word = load<uint64_t>(text.data() + text.size() - sizeof ones);
  uint64_t digits = (word ^ ones * '0') & UINT64_MAX << 8 * (sizeof word - size);
  if (((digits | (digits + ones * 6)) & ones * 0xf0) != 0) {
    return std::nullopt;
  }
  digits = (digits * (10 << 8 | 1)) >> 8 & 0x00ff00ff00ff00ff;
  digits = (digits * (100 << 16 | 1)) >> 16 & 0x0000ffff0000ffff;
  return static_cast<uint32_t>(digits * (uint64_t{10'000} << 32 | 1) >> 32);
}

// The whole of `text` as a decimal number that fits T.
template <class T>
std::optional<T> parse_number(std::string_view text) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) {
    return std::nullopt;
  }
  return value;
}

}  // namespace sosgate
