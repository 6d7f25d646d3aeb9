// Finds where messages end in a byte stream, by Content-Length (RFC 3261 18.3), without keeping any of its bytes.
#pragma once

#include <cstdint>
#include <string_view>

namespace sosgate::sip {

// How many bytes at the front belong to no message: keep-alives (RFC 5626 3.5.1), the NULs that some stacks send after
// a message, and a load balancer's whole PROXY header of version 1 or 2.
size_t filler_size(std::string_view bytes);

// Whether the bytes start as a status line or a request line with a known method does, as far as they go.
bool has_known_opening(std::string_view bytes);

// Where the first such line begins, among those that have arrived as far as their "SIP/2.0"; npos if none does before
// `end`. It need not follow a line end, since a body need not end in one.
size_t find_start_line(std::string_view bytes, size_t end = std::string_view::npos);

// All zero bytes is a valid state: lost.
class Framer {
 public:
  // True until the first message is found, and after a gap or garbage.
  bool is_lost() const { return state_ == State::lost; }
  bool is_between_messages() const { return state_ == State::between; }
  bool is_in_message() const { return !is_lost() && !is_between_messages(); }
  // How much of the current body is still to come; 0 outside a body.
  uint32_t body_left() const { return state_ == State::body ? length_ : 0; }
  // Whether the current or last message had a Content-Length.
  bool saw_length() const { return saw_length_; }

  void start_stream() { state_ = State::between; }
  void lose() { state_ = State::lost; }

  // Outside a message: the offset where the next one may start, or the size of `bytes`. It passes over filler
  // and, when lost, over everything up to a status line or a request line with a known method.
  size_t find_message(std::string_view bytes) const;

  void begin_message() {
    *this = {};
    state_ = State::other_line;
  }

  // Inside a message: takes bytes up to its end and returns how many. A message whose length is unreadable or
  // contradictory ends with its head and leaves the framer lost.
  size_t consume(std::string_view bytes) {
    const size_t head = consume_head(bytes);
    return head + consume_body(bytes.size() - head);
  }
  // Its two halves. Each takes nothing outside its part of the message.
  size_t consume_head(std::string_view bytes);
  size_t consume_body(size_t available) {
    const auto taken = static_cast<uint32_t>(available < body_left() ? available : body_left());
    skip(taken);
    return taken;
  }

  // Passes over bytes that were never seen. The framer stays in step if they all belong to the current body.
  void skip(uint32_t count) {
    if (count > body_left()) {
      lose();
    } else if (state_ == State::body) {
      length_ -= count;
      state_ = length_ == 0 ? State::between : State::body;
    }
  }

 private:
  enum class State : uint8_t {
    lost,
    between,
    other_line,    // In a line that says nothing about the length.
    line_start,    //
    blank_line,    // After a CR that starts a line.
    name,          // `matched_` characters into "content-length".
    colon,         // After the name.
    value_start,   // After the colon.
    folded_value,  // At the start of a line, with the value still to come.
    digits,        //
    value_end,     // After the digits.
    body,
  };

  bool take_usual_length(std::string_view line);
  void note_length();
  void step(char c);
  void step_name(char c);
  void step_value(char c);
  void start_line_with(char c);
  void end_head();

  uint32_t length_ = 0;
  uint16_t earlier_length_ = 0;  // Its low bits, to compare with a second Content-Length.
  State state_ = State::lost;
  uint8_t matched_ : 4 = 0;
  bool saw_length_ : 1 = false;
  bool bad_length_ : 1 = false;
};

}  // namespace sosgate::sip
