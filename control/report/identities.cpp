#include "control/report/identities.h"

#include "classifier/policy/dialled.h"
#include "classifier/sip/uri.h"

namespace sosgate {

std::vector<std::string> spellings_of_number(std::string_view text) {
  const sip::Uri uri = sip::split_uri(text);
  const bool is_uri = uri.scheme != sip::Uri::Scheme::other;
  const DialString number = DialString::parse(is_uri ? uri.user : text).value_or(DialString{});
  const std::string digits{number.view()};
  if (digits.empty() || digits.find_first_of("*#") != npos || (!is_uri && digits[0] != '+' && text.find('.') != npos)) {
    return {};
  }
  return {digits, digits[0] == '+' ? digits.substr(1) : "+" + digits.substr(digits.starts_with("00") ? 2 : 0)};
}

std::string device_name(std::string_view imei_or_instance) {
  std::string name{imei_or_instance};
  std::string digits;
  std::ranges::copy_if(name, std::back_inserter(digits), is_digit);
  const bool has_separator = name.size() > digits.size();
  // 16 digits alone are more likely a pseudonym than an IMEI with its software version.
  if (name.find_first_not_of("0123456789- ") == npos && digits.size() >= 14 &&
      digits.size() <= (has_separator ? 16 : 15)) {
    name = digits.substr(0, 8) + "-" + digits.substr(8, 6) + "-0";
  }
  return name.find_first_not_of("0-", name.rfind(':') + 1) == npos ? "" : name;
}

}  // namespace sosgate
