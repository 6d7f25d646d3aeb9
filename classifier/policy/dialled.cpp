#include "classifier/policy/dialled.h"

#include <algorithm>

#include "classifier/sip/uri.h"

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

// Whether a label may end before this. A host after a URN is wrong, but it is sent.
bool ends_label(std::string_view rest) { return rest.empty() || AnyOf<'.', ';', '?', '@'>{}(rest.front()) != 0; }

}  // namespace

std::optional<DialString> DialString::parse(std::string_view text) {
  DialString number;
  return number.read(text) ? std::optional{number} : std::nullopt;
}

bool DialString::read(std::string_view text) {
  if (text.size() <= max_size && is_all(text, is_plain)) {
    // An emergency number is short. Written as one word, it can be read back for its hash without a stall.
    if (text.size() < sizeof(uint64_t)) {
      uint64_t word = text.size();
      for (size_t at = 0; at < text.size(); ++at) {
        word |= uint64_t{static_cast<uint8_t>(text[at])} << 8 * (at + 1);
      }
      std::memcpy(static_cast<void*>(&digits_), &word, sizeof word);
    } else {
      digits_.assign(text);
    }
    return !empty();
  }
  for (size_t at = 0; at < text.size();) {
    const char c = sip::take_decoded(text, at);
    const bool dialled = is_digit(c) || c == '+' || c == '*' || c == '#';
    if (dialled ? !digits_.push_back(c) : c != '-' && c != '.' && c != '(' && c != ')') {
      *this = {};
      break;
    }
  }
  return !empty();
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
  ServiceUrn urn;
  return urn.read(text) ? std::optional{urn} : std::nullopt;
}

bool ServiceUrn::read(std::string_view text) {
  constexpr std::string_view plural = "urn:services:sos";
  if (!has_prefix(text, root) && !has_prefix(text, plural)) {
    return false;
  }
  text.remove_prefix(text[11] == ':' ? root.size() : plural.size());
  if (!ends_label(text)) {
    return false;
  }
  text_.assign(root);
  if (text.size() > 1 && text.front() == '.' && text_.size() + text.size() <= decltype(text_)::capacity &&
      is_all(after(text, 1), Within<'a', 'z'>{})) {
    text_.append(text);
    return true;
  }
  while (text.starts_with('.')) {
    const size_t kept = text_.size();
    bool fits = text_.push_back('.');
    size_t end = 1;
    for (; end < text.size() && label_characters[static_cast<uint8_t>(text[end])] != 0; ++end) {
      fits = text_.push_back(label_characters[static_cast<uint8_t>(text[end])]);
    }
    text.remove_prefix(end);
    if (end == 1 || !fits || !ends_label(text)) {
      text_.shorten(kept);
      break;
    }
  }
  return true;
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
