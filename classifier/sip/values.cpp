#include "classifier/sip/values.h"

#include "classifier/base/short_cuts.h"

namespace sosgate::sip {

[[gnu::noinline]] size_t skip_enclosed(std::string_view text, size_t open) {
  if (text[open] == '<') {
    const size_t close = find_any<'>', '<'>(after(text, open + 1));
    return close == npos || text[open + 1 + close] == '<' ? open + 1 : open + close + 2;
  }
  for (size_t at = open + 1;;) {
    const size_t found = find_any<'"', '\\'>(after(text, at));
    if (found == npos) {
      // If escaped quotes follow, the last one closes it. Otherwise each of them would start another search.
      return text.find('"', open + 1) == npos ? open + 1 : text.rfind('"') + 1;
    }
    if (text[at + found] == '"') {
      return at + found + 1;
    }
    at += found + 2;
  }
}

[[gnu::noinline, gnu::flatten]] std::optional<std::string_view> Items::next() {
  for (;;) {
    while (!rest_.empty()) {
      if (const std::string_view item = take_item<','>(rest_); !item.empty()) {
        return item;
      }
    }
    if (fields_.empty()) {
      return std::nullopt;
    }
    rest_ = fields_.front().header == header_ ? message_.value(fields_.front()) : "";
    fields_ = fields_.subspan(1);
    if (!rest_.empty() && find_any<','>(rest_) == npos) {
      return std::exchange(rest_, {});
    }
  }
}

[[gnu::noinline, gnu::flatten]] std::optional<std::string_view> find_parameter(std::string_view parameters,
                                                                               std::string_view lower_name) {
  while (!parameters.empty()) {
    if (const std::string_view item = take_item<';'>(parameters); has_prefix(item, lower_name)) {
      if (const Parameter parameter = split_parameter(item); parameter.name.size() == lower_name.size()) {
        return parameter.value;
      }
    }
  }
  return std::nullopt;
}

bool contains_word(std::string_view text, std::string_view lower) {
  for (size_t at = 0; (at = kernels().find_pair(text, at, lower[0], lower[1])) != npos; ++at) {
    if (has_prefix(after(text, at), lower)) {
      return true;
    }
  }
  return false;
}

Parameter split_parameter(std::string_view item) {
  const size_t equals = find_any<'='>(item);
  if (equals == npos) {
    return {item, {}};
  }
  std::string_view value = trim_left(after(item, equals + 1));
  if (value.size() >= 2 && value.front() == '"' && value.back() == '"') {
    value = trim({value.data() + 1, value.size() - 2});
  }
  return {trim(before(item, equals)), value};
}

std::string_view NameAddress::tag() const { return find_parameter(parameters, "tag").value_or(""); }

[[gnu::noinline]] NameAddress split_name_address(std::string_view value) {
  for (size_t at = 0;;) {
    const size_t found = value.starts_with('<') ? 0 : find_any<'<', '"', ';'>(after(value, at));
    if (found == npos) {
      return {value, {}};
    }
    at += found;
    if (value[at] == '"') {
      at = skip_enclosed(value, at);
    } else if (value[at] == ';') {
      // Without brackets, the parameters are the header's (RFC 3261 20.10).
      return {trim(before(value, at)), after(value, at + 1)};
    } else {
      const std::string_view rest = after(value, at + 1);
      const size_t close = find_any<'>'>(rest);
      const size_t end = close != npos ? close : std::min(rest.find(';'), rest.size());
      return {trim(before(rest, end)), after(rest, end + 1)};
    }
  }
}

[[gnu::noinline]] HostPort split_host_port(std::string_view text) {
  const size_t host_end = text.starts_with('[') ? find_any<']'>(text) : 0;
  const size_t colon = host_end == npos ? npos : find_any<':'>(after(text, host_end));
  if (colon == npos) {
    return {text, std::nullopt};
  }
  const auto port = parse_number<uint16_t>(trim(after(text, host_end + colon + 1)));
  return port.value_or(0) == 0 ? HostPort{} : HostPort{trim(before(text, host_end + colon)), port};
}

namespace {

// Whether the item starts with a protocol of three letters, such as "SIP/2.0/UDP ".
bool has_usual_protocol(std::string_view item) {
  return item.size() > 12 && item.starts_with("SIP/2.0/") && is_alpha(item[8]) && is_alpha(item[9]) &&
         is_alpha(item[10]) && item[11] == ' ';
}

[[gnu::noinline]] Via split_any_via(std::string_view item) {
  const size_t semicolon = find_any<';'>(item);
  const std::string_view head = before(item, semicolon);
  const std::string_view parameters = after(item, semicolon == npos ? npos : semicolon + 1);
  // Space may stand around the slashes of "SIP/2.0/UDP".
  const size_t first_slash = find_any<'/'>(head);
  const size_t second_slash = first_slash == npos ? npos : find_any<'/'>(after(head, first_slash + 1));
  if (second_slash == npos) {
    return {};
  }
  const std::string_view transport_onward = trim_left(after(head, first_slash + second_slash + 2));
  const std::string_view sent_by = trim(after(transport_onward, find_any<' ', '\t', '\r', '\n'>(transport_onward)));
  return {split_host_port(sent_by), parameters};
}

}  // namespace

[[gnu::noinline]] Via split_via(std::string_view item) {
  Via via;
  const size_t end = has_short_cuts() && has_usual_protocol(item) ? read_usual_host_port(item, 12, via.sent_by) : 0;
  if (end == 0 || end == item.size() || item[end] != ';') [[unlikely]] {
    via = split_any_via(item);
  } else {
    via.parameters = after(item, end + 1);
  }
  return via;
}

CSeq split_cseq(std::string_view value) {
  size_t digits = 0;
  uint32_t number = 0;
  for (; digits < value.size() && is_digit(value[digits]); ++digits) {
    number = number * 10 + static_cast<uint32_t>(value[digits] - '0');
  }
  const std::string_view method = trim_left(after(value, digits));
  return digits == 0 || method.empty() ? CSeq{} : CSeq{number, method_named(method)};
}

}  // namespace sosgate::sip
