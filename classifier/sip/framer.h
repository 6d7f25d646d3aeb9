// Finds where messages end in a byte stream, by Content-Length (RFC 3261 18.3), without keeping any of its bytes.
#pragma once

#include <cstdint>
#include <string_view>

namespace sosgate::sip {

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

  // Outside a message: the offset where the next one may start, or the size of `bytes`. It passes over keep-alives
  // (RFC 5626 3.5.1) and, when lost, over everything up to a status line or a request line with a known method.
  size_t find_message(std::string_view bytes) const;

  void begin_message() {
    *this = {};
    state_ = State::other_line;
  }

  // Inside a message: takes bytes up to its end and returns how many. A message whose length is unreadable or
  // contradictory ends with its head and leaves the framer lost.
  size_t consume(std::string_view bytes);

  // Passes over bytes that were never seen. The framer stays in step if they all belong to the current body.
  void skip(uint32_t count);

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

  size_t take_usual_length(std::string_view line);
  void note_length(uint32_t length);
  void step(char c);
  void step_name(char c);
  void step_value(char c);
  void start_line_with(char c);
  void end_head();

  uint32_t length_ = 0;
  uint32_t value_ = 0;
  State state_ = State::lost;
  uint8_t matched_ = 0;
  bool saw_length_ = false;
  bool bad_length_ = false;
};

}  // namespace sosgate::sip
