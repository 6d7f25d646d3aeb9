// A phone number or an IMSI as people type it: alone or in a URI, with separators, and with 00 or nothing for the +.
#pragma once

#include <string>
#include <vector>

#include "classifier/policy/dialled.h"
#include "classifier/sip/uri.h"

namespace sosgate {

// The user parts that the network may know it by; the first is as it was typed. None if it is no number, or may be a
// mistyped IP address.
inline std::vector<std::string> spellings_of_number(std::string_view text) {
  const sip::Uri uri = sip::split_uri(text);
  const bool is_uri = uri.scheme != sip::Uri::Scheme::other;
  const DialString number = DialString::parse(is_uri ? uri.user : text).value_or(DialString{});
  const std::string digits{number.view()};
  if (digits.empty() || digits.find_first_of("*#") != npos || (!is_uri && digits[0] != '+' && text.find('.') != npos)) {
    return {};
  }
  return {digits, digits[0] == '+' ? digits.substr(1) : "+" + digits.substr(digits.starts_with("00") ? 2 : 0)};
}

}  // namespace sosgate
