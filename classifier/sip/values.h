// Takes header values apart: lists, parameters, addresses, Via and CSeq (RFC 3261 20, 25.1).
// Every function accepts malformed text and returns views into it.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

#include "classifier/sip/message.h"

namespace sosgate::sip {

// The position just past the quoted string or <URI> that opens at `open`. One that never closes is a plain character.
size_t skip_enclosed(std::string_view text, size_t open);

// Removes the text up to the first separator outside quotes and angle brackets, and returns it trimmed.
template <char Separator>
std::string_view take_item(std::string_view& rest) {
  for (size_t at = 0;;) {
    const size_t found = find_any<Separator, '"', '<'>(after(rest, at));
    const size_t end = found == npos ? rest.size() : at + found;
    if (found == npos || rest[end] == Separator) {
      const std::string_view item = trim(before(rest, end));
      rest = after(rest, end + 1);
      return item;
    }
    at = skip_enclosed(rest, end);
  }
}

// The comma-separated items of every header of one kind, in order.
class Items {
 public:
  Items(const Message& message, Header header) : message_(message), fields_(message.around(header)), header_(header) {}

  std::optional<std::string_view> next();

  // Empty if there is none.
  std::string_view last() {
    std::string_view found;
    while (const auto item = next()) {
      found = *item;
    }
    return found;
  }

 private:
  const Message& message_;
  std::span<const Field> fields_;
  Header header_;
  std::string_view rest_;
};

// Whether `lower` stands anywhere in the text, in any letter case. It starts with two letters.
bool contains_word(std::string_view text, std::string_view lower);

struct Parameter {
  std::string_view name;
  std::string_view value;  // Without its quotes.
};

Parameter split_parameter(std::string_view item);

// The value of a parameter in a `;`-separated list: empty if it has none, nothing if it is not there.
std::optional<std::string_view> find_parameter(std::string_view parameters, std::string_view lower_name);

struct NameAddress {
  std::string_view uri;
  std::string_view parameters;  // Those of the header, not of the URI.

  std::string_view tag() const;
};

NameAddress split_name_address(std::string_view value);

struct HostPort {
  std::string_view host;
  std::optional<uint16_t> port;
};

// The host is empty if there is a port that is no port number.
HostPort split_host_port(std::string_view text);

// The same for a host and port as nearly everyone writes them, which start at `at` and are followed by anything.
// Returns where they end, or 0 for any others.
[[gnu::always_inline]] inline size_t read_usual_host_port(std::string_view text, size_t at, HostPort& place) {
  const std::string_view rest = after(text, at);
  const bool is_v6 = rest.starts_with('[');
  size_t size = is_v6 ? find_first(rest, Either<Either<Within<'\0', ','>, Within<';', '@'>>, AnyOf<']'>>{})
                      : find_first(rest, Either<Within<'\0', ','>, Within<':', '@'>>{});
  if (size == npos || size == 0 || (is_v6 && rest[size] != ']')) {
    return 0;
  }
  size += is_v6 ? 1 : 0;
  place.host = {rest.data(), size};
  const size_t host_end = at + size;
  if (host_end == text.size() || text[host_end] != ':') {
    return host_end;
  }
  const size_t digits = find_first<false>(after(text, host_end + 1), Within<'0', '9'>{});
  const size_t end = host_end + 1 + digits;
  const uint32_t port = digits != npos ? number_at_end({text.data(), end}, digits).value_or(0) : 0;
  place.port = static_cast<uint16_t>(port);
  return port - 1 < UINT16_MAX ? end : 0;
}

struct Via {
  HostPort sent_by;
  std::string_view parameters;

  uint16_t port() const { return sent_by.port.value_or(5060); }
};

Via split_via(std::string_view item);

struct CSeq {
  uint32_t number = 0;
  Method method = Method::none;
};

// The method is `none` unless there is both a number and a method.
CSeq split_cseq(std::string_view value);

}  // namespace sosgate::sip
