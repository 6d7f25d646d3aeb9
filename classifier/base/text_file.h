// Decodes a text file as editors and spreadsheets save it. Every format that users type goes through here.
#pragma once

#include <string>
#include <string_view>
#include <tl/expected.hpp>

namespace sosgate {

struct EncodingError {
  size_t line = 0;
  std::string cause;
};

bool has_byte_order_mark(std::string_view bytes);

// Gives UTF-8 with LF line ends and no byte-order mark. The bytes are UTF-8, unless such a mark says otherwise.
// A legacy code page cannot be told from another, so it is an error.
tl::expected<std::string, EncodingError> decode_text(std::string_view bytes);

// For a SIP message in a file: undoes a byte-order mark, UTF-16 and UTF-32, and keeps every other byte, because its
// line ends count in Content-Length and its body may be binary.
tl::expected<std::string, EncodingError> decode_message(std::string_view bytes);

}  // namespace sosgate
