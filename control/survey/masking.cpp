#include "control/survey/masking.h"

#include <algorithm>

#include "classifier/base/text.h"
#include "classifier/sip/uri.h"

namespace sosgate::survey {
namespace {

template <class Test>
std::string_view leading(std::string_view text, Test test) {
  return before(text, static_cast<size_t>(std::ranges::find_if_not(text, test) - text.begin()));
}

// The next three give the size of what stands first in the text, or 0 if it is not of their kind.
// Host names spell an IPv4 address with hyphens or underscores too.
size_t ipv4_address_size(std::string_view text) {
  size_t size = 0;
  for (int part = 0; part < 4; ++part) {
    const size_t digits = leading(after(text, size), is_digit).size();
    const std::string_view next = before(after(text, size + digits), 1);
    if (digits == 0 || (part < 3 && (digits > 3 || next.find_first_of(".-_") == npos))) {
      return 0;
    }
    size += digits + (part < 3 ? 1 : 0);
  }
  // The address may have begun at a later one of these numbers.
  const std::string_view run = leading(text, [](char c) { return is_digit(c) || c == '.' || c == '-' || c == '_'; });
  return run.find_last_of("0123456789") + 1;
}

size_t ipv6_address_size(std::string_view text) {
  const std::string_view run = leading(text, [](char c) { return is_hex(c) || c == ':' || c == '.'; });
  return std::ranges::count(run, ':') >= 2 ? run.size() : 0;
}

// An IMSI or an IMEI has 14 to 16 digits (TS 23.003 2.2, 6.2). A number may lack its country code.
size_t identity_size(std::string_view text, std::string_view user) {
  constexpr size_t shortest_name = 4;
  constexpr size_t telling_digits = 7;
  const std::string_view digits = leading(text, is_digit);
  const bool has_number =
      user.size() >= telling_digits && digits.find(after(user, user.size() - telling_digits)) != npos;
  if (has_number || (digits.size() >= 14 && digits.size() <= 16)) {
    return digits.size();
  }
  return user.size() >= shortest_name && text.starts_with(user) ? user.size() : 0;
}

}  // namespace

std::string masked_call_id(std::string_view call_id, std::string_view caller) {
  const std::string_view user = sip::split_uri(caller).user;
  const size_t at = call_id.find('@');
  std::string masked;
  for (std::string_view rest = before(call_id, at); !rest.empty();) {
    const size_t size = std::max({ipv4_address_size(rest), ipv6_address_size(rest), identity_size(rest, user)});
    masked += size != 0 ? masked_text : before(rest, 1);
    rest = after(rest, std::max<size_t>(size, 1));
  }
  return at == npos ? masked : masked.append("@").append(masked_text);
}

std::string masked_reason_phrase(std::string_view phrase) {
  std::string masked;
  while (!phrase.empty()) {
    const std::string_view word = before(phrase, std::max<size_t>(phrase.find(' '), 1));
    const bool is_uri = before(word, word.size() - 1).find_first_of("@:") != npos;
    masked += is_uri ? masked_text : word;
    phrase = after(phrase, word.size());
  }
  std::ranges::replace_if(masked, is_digit, '*');
  return masked;
}

}  // namespace sosgate::survey
