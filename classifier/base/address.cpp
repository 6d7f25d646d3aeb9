#include "classifier/base/address.h"

#include <arpa/inet.h>

#include <algorithm>
#include <utility>

namespace sosgate {
namespace {

// Each octet in decimal, with a dot after it.
constexpr auto decimals = [] {
  struct Decimal {
    std::array<char, 4> digits{};
    uint8_t size = 0;
  };
  std::array<Decimal, 256> table{};
  for (unsigned octet = 0; octet < table.size(); ++octet) {
    Decimal& each = table[octet];
    for (unsigned unit = octet >= 100 ? 100 : octet >= 10 ? 10 : 1; unit != 0; unit /= 10) {
      each.digits[each.size++] = static_cast<char>('0' + octet / unit % 10);
    }
    each.digits[each.size++] = '.';
  }
  return table;
}();

// The groups of digits in the text of an address. No branch depends on their lengths.
class Groups {
 public:
  static constexpr size_t longest_text = 39;

  template <class Digits, class Separator>
  Groups(std::string_view text, Digits is_digit, Separator is_separator) {
    copy_short(text_.data(), text.data(), text.size());
    uint64_t digits = 0;
#pragma GCC unroll 3
    for (size_t at = 0; at < text_.size(); at += sizeof(Block)) {
      digits |= uint64_t{bits_at(&text_[at], is_digit)} << at;
      separators |= uint64_t{bits_at(&text_[at], is_separator)} << at;
    }
    firsts_ = digits & ~(digits << 1);
    ends_ = ~digits & digits << 1;
    const uint64_t two_in_a_row = digits & digits >> 1;
    are_sound = (digits | separators) + 1 == uint64_t{1} << text.size() && (digits & 1) != 0 &&
                (two_in_a_row & two_in_a_row >> 2 & digits >> 4) == 0;
  }

  bool is_at_end() const { return firsts_ == 0; }
  size_t left() const { return count_bits(firsts_); }
  size_t position() const { return lowest_bit(firsts_); }
  // The next one's characters, with zero bytes before them to make four.
  uint32_t take() {
    const uint32_t word = load<uint32_t>(&text_[position()]) << 8 * (4 + position() - lowest_bit(ends_));
    firsts_ &= firsts_ - 1;
    ends_ &= ends_ - 1;
    return word;
  }

  uint64_t separators = 0;  // A bit for each.
  bool are_sound;           // The text starts with a group, has nothing else but separators, and no group is over four.

 private:
  std::array<char, 3 * sizeof(Block)> text_{};
  uint64_t firsts_;
  uint64_t ends_;
};

// These two take the usual spellings, and no other. inet_pton takes four times as long, and a registration has several.
std::optional<Address> parse_usual_v6(std::string_view text) {
  Groups groups{text, HexDigit{}, AnyOf<':'>{}};
  const uint64_t gap = groups.separators & groups.separators << 1;  // The second colon of "::".
  const size_t count = groups.left();
  if (!groups.are_sound || (gap & (gap - 1)) != 0 || (gap != 0 ? count > 7 : count != 8) ||
      (groups.separators & ~gap) >> (text.size() - 1) != 0) {
    return std::nullopt;
  }
  const size_t gap_at = lowest_bit(gap | uint64_t{1} << Groups::longest_text);
  std::array<uint16_t, 8> values{};
  for (size_t index = 0; !groups.is_at_end(); ++index) {
    const size_t skipped = (8 - count) & -size_t{groups.position() > gap_at};
    const uint32_t word = groups.take();
    const uint32_t nibbles = (word & 0x0f0f0f0f) + 9 * (word >> 6 & 0x01010101);
    const uint32_t octets = (nibbles << 4 | nibbles >> 8) & 0x00ff00ff;
    values[index + skipped] = static_cast<uint16_t>(octets | octets >> 8);
  }
  return Address::from_v6(values.data());
}

std::optional<Address> parse_usual_v4(std::string_view text) {
  Groups groups{text, Within<'0', '9'>{}, AnyOf<'.'>{}};
  if (!groups.are_sound || groups.left() != 4) {
    return std::nullopt;
  }
  // Anything but the one spelling of these octets has another length.
  size_t size = 3;
  uint32_t octets = 0;
  uint32_t all_bits = 0;
#pragma GCC unroll 4
  for (size_t index = 0; index < 4; ++index) {
    const uint32_t digits = groups.take() & 0x0f0f0f0f;
    const uint32_t pairs = (digits * (10 << 8 | 1)) >> 8 & 0x00ff00ff;
    const uint32_t value = (pairs * (100 << 16 | 1)) >> 16;
    size += decimals[value & 0xff].size - 1U;
    octets |= value << 8 * index;
    all_bits |= value;
  }
  return all_bits <= 0xff && size == text.size() ? std::optional{Address::from_v4(&octets)} : std::nullopt;
}

}  // namespace

[[gnu::flatten, gnu::noinline]] std::optional<Address> Address::parse(std::string_view text) {
  if (text.starts_with('[') && text.ends_with(']')) {
    text = text.substr(1, text.size() - 2);
  }
  if (text.size() >= 4 && text.size() <= Groups::longest_text) {
    const bool has_dot = (text[1] == '.') + (text[2] == '.') + (text[3] == '.') != 0;
    if (const auto usual = has_dot ? parse_usual_v4(text) : parse_usual_v6(text)) {
      return usual;
    }
  }
  std::array<char, INET6_ADDRSTRLEN> terminated{};
  if (text.size() >= terminated.size() || text.find('\0') != npos) {
    return std::nullopt;
  }
  std::ranges::copy(text, terminated.begin());
  const bool v6 = text.find(':') != npos;
  std::array<uint8_t, 16> octets{};
  if (inet_pton(v6 ? AF_INET6 : AF_INET, terminated.data(), octets.data()) != 1) {
    return std::nullopt;
  }
  return v6 ? from_v6(octets.data()) : from_v4(octets.data());
}

// Not inet_ntop, which goes through printf and would be a tenth of the cost of a 380.
FixedString<47> Address::text() const {
  const auto bytes = octets();
  std::array<char, 48> room;
  char* end = room.data();
  if (is_v4()) {
    for (size_t at = 12; at < bytes.size(); ++at) {
      std::memcpy(end, decimals[bytes[at]].digits.data(), 4);
      end += decimals[bytes[at]].size;
    }
    return FixedString<47>{{room.data(), end - 1}};
  }
  // The first of the longest runs of two or more zero groups becomes "::" (RFC 5952 4.2).
  const auto group = [&](size_t index) { return unsigned{bytes[2 * index]} << 8 | bytes[2 * index + 1]; };
  size_t gap_at = 8;
  size_t gap_size = 1;
  for (size_t index = 0, run = 0; index < 8; ++index) {
    run = group(index) == 0 ? run + 1 : 0;
    if (run > gap_size) {
      gap_size = run;
      gap_at = index + 1 - run;
    }
  }
  for (size_t index = 0; index < 8; index += index == gap_at ? gap_size : 1) {
    if (index == gap_at) {
      end = std::fill_n(end, index == 0 ? 2 : 1, ':');
    } else {
      const unsigned value = group(index);
      const size_t size = (std::bit_width(value | 1) + 3) / 4;
      const unsigned leading = value << (16 - 4 * size);
      for (size_t at = 0; at < 4; ++at) {
        end[at] = "0123456789abcdef"[leading >> (12 - 4 * at) & 15];
      }
      end += size;
      *end++ = ':';
    }
  }
  return FixedString<47>{{room.data(), gap_at + gap_size == 8 ? end : end - 1}};
}

std::optional<Prefix> Prefix::parse(std::string_view text) {
  text = trim(text);
  const size_t slash = text.find('/');
  const auto base = Address::parse(before(text, slash));
  const unsigned width = text.find(':') == npos ? 32 : 128;
  const auto bits = slash == npos ? width : parse_number<unsigned>(after(text, slash + 1));
  if (!base || !bits || *bits > width) {
    return std::nullopt;
  }
  Prefix prefix;
  prefix.base_ = *base;
  prefix.bits_ = *bits + 128 - width;
  return prefix;
}

bool Prefix::contains(const Address& address) const {
  const auto ours = base_.octets();
  const auto theirs = address.octets();
  const unsigned whole = bits_ / 8;
  return base_.is_v4() == address.is_v4() && std::equal(ours.begin(), ours.begin() + whole, theirs.begin()) &&
         (bits_ % 8 == 0 || (ours[whole] ^ theirs[whole]) >> (8 - bits_ % 8) == 0);
}

}  // namespace sosgate
