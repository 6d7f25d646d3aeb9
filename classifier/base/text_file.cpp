#include "classifier/base/text_file.h"

#include <unicode/ucnv.h>
#include <unicode/unistr.h>

#include <algorithm>

#include "classifier/base/text.h"

namespace sosgate {
namespace {

struct Signature {
  std::string encoding;
  size_t size;
};

Signature signature_of(std::string_view bytes) {
  UErrorCode status = U_ZERO_ERROR;
  int32_t size = 0;
  const char* name = ucnv_detectUnicodeSignature(bytes.data(), static_cast<int32_t>(bytes.size()), &size, &status);
  return {name != nullptr ? name : "UTF-8", static_cast<size_t>(size)};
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

size_t line_after(std::string_view text) {
  return static_cast<size_t>(std::ranges::count(with_plain_line_ends(text), '\n')) + 1;
}

tl::expected<std::string, EncodingError> to_utf8(std::string_view bytes, const Signature& signature) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUConverterPointer converter{ucnv_open(signature.encoding.c_str(), &status)};
  ucnv_setToUCallBack(converter.getAlias(), UCNV_TO_U_CALLBACK_STOP, nullptr, nullptr, nullptr, &status);
  std::u16string wide(bytes.size() + 1, u'\0');
  const int32_t size =
      ucnv_toUChars(converter.getAlias(), wide.data(), static_cast<int32_t>(wide.size()), bytes.data() + signature.size,
                    static_cast<int32_t>(bytes.size() - signature.size), &status);
  std::string text;
  icu::UnicodeString{wide.data(), size}.toUTF8String(text);
  if (U_FAILURE(status) != 0) {
    return tl::make_unexpected(
        EncodingError{line_after(text), "the text is not valid " + signature.encoding + "; save the file as UTF-8"});
  }
  return text;
}

}  // namespace

bool has_byte_order_mark(std::string_view bytes) { return signature_of(bytes).size != 0; }

tl::expected<std::string, EncodingError> decode_text(std::string_view bytes) {
  const auto text = to_utf8(bytes, signature_of(bytes));
  if (const size_t nul = text ? text->find('\0') : npos; nul != npos) {
    return tl::make_unexpected(
        EncodingError{line_after(before(*text, nul)),
                      "the text has a NUL, as UTF-16 without a byte-order mark does; save the file as UTF-8"});
  }
  return text.map(with_plain_line_ends);
}

tl::expected<std::string, EncodingError> decode_message(std::string_view bytes) {
  const Signature signature = signature_of(bytes);
  return signature.encoding == "UTF-8" ? std::string{after(bytes, signature.size)} : to_utf8(bytes, signature);
}

}  // namespace sosgate
