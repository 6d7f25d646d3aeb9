#include "classifier/sip/framer.h"

#include <algorithm>
#include <stdexcept>

#include "classifier/base/names.h"
#include "classifier/base/short_cuts.h"
#include "classifier/sip/scan.h"
#include "classifier/sip/start_line.h"

namespace sosgate::sip {
namespace {

constexpr std::string_view content_length = name_of(Sought::content_length).name;
constexpr uint32_t max_content_length = 100'000'000;

constexpr auto message_openings =
    words("SIP/2.0 ", "INVITE ", "ACK ", "BYE ", "CANCEL ", "REGISTER ", "OPTIONS ", "PRACK ", "UPDATE ", "MESSAGE ",
          "SUBSCRIBE ", "NOTIFY ", "PUBLISH ", "INFO ", "REFER ");

// The first and third letters tell the openings apart.
constexpr size_t slot_of_opening(std::string_view bytes) {
  return (static_cast<uint8_t>(bytes[0]) * 8U + static_cast<uint8_t>(bytes[2])) % 64;
}

struct PaddedOpening {
  std::array<char, sizeof(Block)> text{};
  uint32_t lanes = 1U << sizeof(Block);  // Those that must agree. Nothing agrees with an empty slot.
};

constexpr auto padded_openings = [] {
  std::array<PaddedOpening, 64> table{};
  for (const std::string_view opening : message_openings) {
    PaddedOpening& entry = table[slot_of_opening(opening)];
    if (entry.text[0] != 0) {
      throw std::logic_error("two openings collide; choose another multiplier");
    }
    std::ranges::copy(opening, entry.text.begin());
    entry.lanes = (1U << opening.size()) - 1;
  }
  return table;
}();

// Where a start line begins in one line of text. It need not be at the front: a body need not end in a line end.
size_t find_opening(std::string_view line) {
  const bool whole = line.ends_with('\n');
  const bool may_hold_one = !whole || line.find("SIP/2.0") != npos;
  if (!may_hold_one) {
    return npos;
  }
  // The earliest wins, because "ACK " is also the end of "PRACK ", and a request line ends like a status line begins.
  size_t earliest = npos;
  for (const std::string_view opening : message_openings) {
    if (!whole && opening.starts_with(line)) {
      return 0;
    }
    if (const size_t at = line.rfind(opening); at < earliest) {
      const StartLine start = read_start_line(after(line, at));
      if (start.is_request() || start.is_response() || start.kind == StartLine::Kind::incomplete) {
        earliest = at;
      }
    }
  }
  return earliest;
}

[[gnu::noinline]] bool may_become_known_opening(std::string_view bytes) {
  return std::ranges::any_of(
      message_openings, [&](std::string_view opening) { return opening.starts_with(before(bytes, opening.size())); });
}

// The PROXY protocol of HAProxy, sections 2.1 and 2.2. 0 unless the header is whole.
size_t proxy_header_size(std::string_view bytes) {
  using namespace std::string_view_literals;
  constexpr size_t longest_v1 = 107;
  constexpr size_t fixed_v2 = 16;
  if (bytes.starts_with("PROXY TCP") || bytes.starts_with("PROXY UNKNOWN")) {
    return before(bytes, longest_v1).find('\n') + 1;
  }
  if (bytes.size() < fixed_v2 || !bytes.starts_with("\r\n\r\n\0\r\nQUIT\n"sv)) {
    return 0;
  }
  const size_t size = fixed_v2 + load<uint8_t>(&bytes[14]) * size_t{256} + load<uint8_t>(&bytes[15]);
  return size <= bytes.size() ? size : 0;
}

}  // namespace

size_t filler_size(std::string_view bytes) {
  size_t at = proxy_header_size(bytes);
  while (at < bytes.size() && (is_line_end(bytes[at]) || bytes[at] == '\0')) {
    ++at;
  }
  return at;
}

bool has_known_opening(std::string_view bytes) {
  if (bytes.size() >= sizeof(Block)) {
    const PaddedOpening& known = padded_openings[slot_of_opening(bytes)];
    return (bits_of(load<Block>(bytes.data()) == load<Block>(known.text.data())) & known.lanes) == known.lanes;
  }
  return may_become_known_opening(bytes);
}

size_t find_start_line(std::string_view bytes, size_t end) {
  for (size_t at = 0; (at = bytes.find("SIP/2.0", at)) != npos;) {
    const size_t line = bytes.rfind('\n', at) + 1;
    if (line >= end) {
      break;
    }
    at = std::min(bytes.find('\n', at), bytes.size() - 1) + 1;
    if (const size_t opening = find_opening(bytes.substr(line, at - line)); opening != npos) {
      return line + opening < end ? line + opening : npos;
    }
  }
  return npos;
}

size_t Framer::find_message(std::string_view bytes) const {
  size_t at = filler_size(bytes);
  if (!is_lost()) {
    return at;
  }
  while (at < bytes.size()) {
    const size_t end = std::min(bytes.find('\n', at), bytes.size() - 1) + 1;
    if (const size_t opening = find_opening(bytes.substr(at, end - at)); opening != npos) {
      return at + opening;
    }
    at = end;
  }
  return at;
}

[[gnu::flatten]] size_t Framer::consume_head(std::string_view bytes) {
  size_t at = 0;
  while (at < bytes.size() && is_in_message() && state_ != State::body) {
    if (state_ != State::other_line) {
      step(bytes[at++]);
      continue;
    }
    const Line line = find_line(bytes, at, Sought::content_length);
    if (line.begin == npos) {
      state_ = bytes.back() == '\n' ? State::line_start : State::other_line;
      return bytes.size();
    }
    state_ = State::line_start;
    at = line.end != npos && take_usual_length({&bytes[line.begin], line.end - line.begin}) ? line.end : line.begin;
    if (after(bytes, at).starts_with("\r\n")) {
      at += 2;
      end_head();
    }
  }
  return at;
}

// Takes a whole line at once if it is the header as nearly everyone writes it. Otherwise it takes nothing.
bool Framer::take_usual_length(std::string_view line) {
  constexpr std::string_view opening = "content-length: ";
  if (!has_short_cuts() || !has_prefix(line, opening) || !line.ends_with("\r\n")) {
    return false;
  }
  line.remove_suffix(2);
  const auto value = number_at_end(line, line.size() - opening.size());
  if (value) {
    length_ = *value;
    note_length();
  }
  return value.has_value();
}

void Framer::note_length() {
  const auto low_bits = static_cast<uint16_t>(length_);
  bad_length_ = bad_length_ || (saw_length_ && earlier_length_ != low_bits);
  saw_length_ = true;
  earlier_length_ = low_bits;
}

[[gnu::noinline]] void Framer::step(char c) {
  switch (state_) {
    case State::line_start:
      start_line_with(c);
      break;
    case State::blank_line:
      if (c == '\n') {
        end_head();
      } else {
        state_ = State::other_line;
      }
      break;
    case State::name:
    case State::colon:
      step_name(c);
      break;
    default:
      step_value(c);
  }
}

void Framer::start_line_with(char c) {
  matched_ = 1;
  switch (to_lower(c)) {
    case '\n':
      end_head();
      break;
    case '\r':
      state_ = State::blank_line;
      break;
    case 'c':
      state_ = State::name;
      break;
    case 'l':
      state_ = State::colon;
      break;
    default:
      state_ = State::other_line;
  }
}

void Framer::step_name(char c) {
  if (state_ == State::name && to_lower(c) == content_length[matched_]) {
    state_ = ++matched_ == content_length.size() ? State::colon : State::name;
  } else if (state_ == State::colon && c == ':') {
    length_ = 0;
    state_ = State::value_start;
  } else if (state_ != State::colon || !is_blank(c)) {
    state_ = c == '\n' ? State::line_start : State::other_line;
  }
}

void Framer::step_value(char c) {
  if (state_ == State::folded_value) {
    state_ = State::value_start;
    if (!is_blank(c)) {
      bad_length_ = true;
      start_line_with(c);
    }
  } else if (is_digit(c) && state_ != State::value_end && length_ < max_content_length) {
    length_ = length_ * 10 + static_cast<uint32_t>(c - '0');
    state_ = State::digits;
  } else if (!is_space(c)) {
    bad_length_ = true;
    state_ = State::other_line;
  } else if (state_ == State::value_start) {
    state_ = c == '\n' ? State::folded_value : State::value_start;
  } else {
    note_length();
    state_ = c == '\n' ? State::line_start : State::value_end;
  }
}

void Framer::end_head() {
  if (bad_length_) {
    lose();
  } else {
    state_ = length_ == 0 ? State::between : State::body;
  }
}

}  // namespace sosgate::sip
