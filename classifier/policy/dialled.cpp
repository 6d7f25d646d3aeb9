#include "classifier/policy/dialled.h"

#include <algorithm>

namespace sosgate {

std::optional<DialString> DialString::parse(std::string_view text) {
  std::optional<DialString> number{std::in_place};
  for (size_t at = 0; at < text.size(); ++at) {
    char c = text[at];
    if (c == '%' && at + 2 < text.size() && is_hex(text[at + 1]) && is_hex(text[at + 2])) {
      c = static_cast<char>(hex_value(text[at + 1]) << 4 | hex_value(text[at + 2]));
      at += 2;
    }
    const bool dialled = is_digit(c) || c == '+' || c == '*' || c == '#';
    if (dialled ? !number->digits_.push_back(c) : c != '-' && c != '.' && c != '(' && c != ')') {
      number.reset();
      return number;
    }
  }
  if (number->empty()) {
    number.reset();
  }
  return number;
}

ServiceUrn ServiceUrn::sos() {
  ServiceUrn urn;
  urn.text_.assign(root);
  return urn;
}

ServiceUrn ServiceUrn::of(Service service) {
  ServiceUrn urn = sos();
  urn.text_.push_back('.');
  for (const char c : name(service)) {
    urn.text_.push_back(c);
  }
  return urn;
}

std::optional<ServiceUrn> ServiceUrn::parse(std::string_view text) {
  constexpr std::string_view plural = "urn:services:sos";
  if (!has_prefix(text, root) && !has_prefix(text, plural)) {
    return std::nullopt;
  }
  text.remove_prefix(text[11] == ':' ? root.size() : plural.size());
  text = before(text, find_any<';', '?'>(text));
  if (!text.empty() && text.front() != '.') {
    return std::nullopt;
  }
  ServiceUrn urn = sos();
  while (!text.empty()) {
    const std::string_view label = before(after(text, 1), find_any<'.'>(after(text, 1)));
    const auto is_label_character = [](char c) { return is_alpha(c) || is_digit(c) || c == '-'; };
    if (label.empty() || !std::ranges::all_of(label, is_label_character) ||
        urn.text_.size() + 1 + label.size() > decltype(text_)::capacity) {
      break;
    }
    for (const char c : before(text, label.size() + 1)) {
      urn.text_.push_back(to_lower(c));
    }
    text.remove_prefix(label.size() + 1);
  }
  return urn;
}

std::optional<ServiceUrn> ServiceUrn::parse_exact(std::string_view text) {
  const auto urn = parse(text);
  return urn && equal_ignoring_case(urn->view(), text) ? urn : std::nullopt;
}

bool ServiceUrn::generalise() {
  const size_t dot = view().rfind('.');
  text_.shorten(dot);
  return dot != npos;
}

}  // namespace sosgate
