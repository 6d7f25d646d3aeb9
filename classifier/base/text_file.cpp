#include "classifier/base/text_file.h"

#include <iconv.h>

#include <algorithm>
#include <memory>

#include "classifier/base/text.h"

namespace sosgate {
namespace {

// Without a byte-order mark, wide text shows by the zero bytes of its first character, which is ASCII.
const char* encoding_of(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xff\xfe\0\0"sv)) {
    return "UTF-32LE";
  }
  if (bytes.starts_with("\0\0\xfe\xff"sv)) {
    return "UTF-32BE";
  }
  if (bytes.starts_with("\xff\xfe") || (bytes.size() >= 2 && bytes[0] != 0 && bytes[1] == 0)) {
    return "UTF-16LE";
  }
  if (bytes.starts_with("\xfe\xff") || (bytes.size() >= 2 && bytes[0] == 0 && bytes[1] != 0)) {
    return "UTF-16BE";
  }
  return "UTF-8";
}

constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

std::string with_plain_line_ends(std::string_view text) {
  std::string plain;
  plain.reserve(text.size());
  for (size_t at = 0; at < text.size(); ++at) {
    // A mark also stands at the start of a later line when one file was appended to another.
    if ((plain.empty() || plain.back() == '\n') && after(text, at).starts_with(byte_order_mark)) {
      at += byte_order_mark.size() - 1;
    } else if (text[at] != '\r') {
      plain += text[at];
    } else if (!after(text, at + 1).starts_with('\n')) {
      plain += '\n';
    }
  }
  return plain;
}

tl::expected<std::string, EncodingError> to_utf8(std::string_view bytes, const std::string& encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(opened) == -1) {
    return tl::make_unexpected(EncodingError{1, "this system cannot read " + encoding + "; save the file as UTF-8"});
  }
  const std::unique_ptr<void, decltype(&iconv_close)> converter{opened, iconv_close};

  std::string input{bytes};
  std::string output(input.size() * 2, '\0');
  char* from = input.data();
  char* to = output.data();
  size_t unread = input.size();
  size_t room = output.size();
  iconv(converter.get(), &from, &unread, &to, &room);
  output.resize(output.size() - room);
  if (unread != 0) {
    const auto line = static_cast<size_t>(std::ranges::count(with_plain_line_ends(output), '\n')) + 1;
    return tl::make_unexpected(EncodingError{line, "the text is not valid " + encoding + "; save the file as UTF-8"});
  }
  return output;
}

}  // namespace

tl::expected<std::string, EncodingError> decode_text(std::string_view bytes) {
  return to_utf8(bytes, encoding_of(bytes)).map(with_plain_line_ends);
}

std::string decode_message(std::string_view bytes) {
  const std::string encoding = encoding_of(bytes);
  std::string text = encoding == "UTF-8" ? std::string{bytes} : to_utf8(bytes, encoding).value_or(std::string{bytes});
  text.erase(0, text.starts_with(byte_order_mark) ? byte_order_mark.size() : 0);
  return text;
}

}  // namespace sosgate
