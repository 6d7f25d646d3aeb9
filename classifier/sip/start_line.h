// Reads the first line of a SIP message (RFC 3261 7.1, 7.2), which may not have arrived whole.
#pragma once

#include <cstdint>
#include <string_view>

namespace sosgate::sip {

constexpr size_t max_start_line = 8192;

// The methods that are treated apart. `none` is a response's.
enum class Method : uint8_t { none, invite, ack, cancel, bye, register_, prack, other };

Method method_named(std::string_view name);

struct StartLine {
  enum class Kind : uint8_t { request, response, incomplete, malformed, too_long };

  Kind kind = Kind::malformed;
  Method method = Method::none;
  uint16_t status = 0;
  uint32_t end = 0;  // Just past its line feed.
  std::string_view method_name;
  std::string_view uri;

  bool is_request() const { return kind == Kind::request; }
  bool is_response() const { return kind == Kind::response; }
};

// Skips line ends before the line (7.5), and takes extra spaces between its parts (RFC 4475 3.1.2.9).
StartLine read_start_line(std::string_view text);

inline bool opens_message(std::string_view text) {
  const StartLine start = read_start_line(text);
  return start.is_request() || start.is_response();
}

// The quick halves of that, for a line as nearly everyone writes it with at least 64 bytes from its start. They leave
// `line` alone and return false for any other.
bool read_usual_request(std::string_view text, StartLine& line);
bool read_usual_response(std::string_view text, StartLine& line);

}  // namespace sosgate::sip
