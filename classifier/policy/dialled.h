// What a caller can ask for: a number or a service URN.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "classifier/base/fixed_string.h"
#include "classifier/base/hash.h"
#include "classifier/base/names.h"

namespace sosgate {

// Digits, '*', '#' and '+', without visual separators. At most 31 of them.
class DialString {
 public:
  static constexpr std::string_view alphabet = "0123456789*#+";
  static constexpr size_t max_size = 31;
  // The characters that most numbers are made of.
  static constexpr Either<Within<'0', '9'>, AnyOf<'+'>> is_plain{};

  DialString() { std::memset(static_cast<void*>(&digits_), 0, sizeof digits_); }

  // Decodes percent escapes and UTF-8, and takes the digits of any script. It drops visual separators (RFC 3966 5.1.1),
  // spaces and invisible marks. Any other character makes it no number.
  static std::optional<DialString> parse(std::string_view text);
  // The same for the wire, where a pause ends the number: the keys after it are tones for whoever answers (RFC 4967).
  // This must be empty, and stays so if there is no number.
  bool read(std::string_view text);

  std::string_view view() const { return digits_.view(); }
  bool empty() const { return digits_.empty(); }
  // The room past the digits is zero, so these two take it whole.
  bool operator==(const DialString&) const = default;
  uint64_t hash(uint64_t seed) const {
    return hash_words(digits_.size() < sizeof(uint64_t) ? load<uint64_t>(&digits_) : hash_text(view()), seed);
  }

 private:
  bool read_keys(std::string_view text, bool may_pause);

  FixedString<max_size> digits_;
};

// Every phone knows these two (TS 22.101 10.1.1).
constexpr bool is_universal(std::string_view number) { return number == "112" || number == "911"; }

// The five categories of TS 24.008 10.5.4.33, in the order of their bits.
enum class Service : uint8_t { police, ambulance, fire, marine, mountain };
constexpr auto names(Service /*tag*/) { return words("police", "ambulance", "fire", "marine", "mountain"); }

// urn:service:sos and its sub-services (RFC 5031), in lower case. The default value is empty.
class ServiceUrn {
 public:
  static constexpr std::string_view root = "urn:service:sos";

  static ServiceUrn sos();
  static ServiceUrn of(Service service);
  // For the wire: takes any letter case, "urn:services:sos" and "urn:service.sos". It keeps the labels up to the first
  // that is malformed or does not fit, because a faulty label makes the call no less an emergency.
  static std::optional<ServiceUrn> parse(std::string_view text);
  // The same, into this one, which stays as it is if there is none.
  bool read(std::string_view text);
  // For files: nothing may be dropped or corrected but the letter case.
  static std::optional<ServiceUrn> parse_exact(std::string_view text);

  std::string_view view() const { return text_.view(); }
  bool empty() const { return text_.empty(); }
  // What follows "urn:service:sos.".
  std::string_view sub_service() const { return after(view(), root.size() + 1); }
  // Drops the last label. False if there is none.
  bool generalise();

  bool operator==(const ServiceUrn&) const = default;

 private:
  FixedString<127> text_;
};

}  // namespace sosgate
