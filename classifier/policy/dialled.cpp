#include "classifier/policy/dialled.h"

#include <algorithm>

namespace sosgate {
namespace {

// Each character that a URN label may have, in lower case; 0 for the others.
constexpr auto label_characters = [] {
  std::array<char, 256> table{};
  for (char c = '-'; c <= 'z'; ++c) {
    table[static_cast<uint8_t>(c)] = is_alpha(c) || is_digit(c) || c == '-' ? to_lower(c) : '\0';
  }
  return table;
}();

}  // namespace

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
  urn.text_.append(name(service));
  return urn;
}

std::optional<ServiceUrn> ServiceUrn::parse(std::string_view text) {
  constexpr std::string_view plural = "urn:services:sos";
  if (!has_prefix(text, root) && !has_prefix(text, plural)) {
    return std::nullopt;
  }
  text.remove_prefix(text[11] == ':' ? root.size() : plural.size());
  if (text.empty()) {
    return sos();
  }
  text = before(text, find_any<';', '?'>(text));
  if (!text.empty() && text.front() != '.') {
    return std::nullopt;
  }
  ServiceUrn urn = sos();
  while (!text.empty()) {
    const std::string_view label = before(after(text, 1), find_any<'.'>(after(text, 1)));
    std::array<char, decltype(text_)::capacity> lower;
    bool is_label = !label.empty() && urn.text_.size() + 1 + label.size() <= lower.size();
    for (size_t at = 0; is_label && at < label.size(); ++at) {
      lower[at] = label_characters[static_cast<uint8_t>(label[at])];
      is_label = lower[at] != 0;
    }
    if (!is_label) {
      break;
    }
    urn.text_.push_back('.');
    urn.text_.append({lower.data(), label.size()});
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
