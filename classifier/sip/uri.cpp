#include "classifier/sip/uri.h"

#include "classifier/base/text.h"
#include "classifier/sip/values.h"

namespace sosgate::sip {

std::string_view Uri::host() const { return split_host_port(host_port).host; }

[[gnu::noinline]] Uri split_uri(std::string_view text) {
  Uri uri;
  if (has_prefix(text, "tel:")) {
    text.remove_prefix(4);
    uri.scheme = Uri::Scheme::tel;
    uri.user = before(text, find_any<';', '@'>(text));
    // RFC 3966 has no host, but phones send tel:N@host.
    if (text = after(text, uri.user.size()); text.starts_with('@')) {
      uri.host_port = before(after(text, 1), find_any<';', '?'>(after(text, 1)));
    }
    return uri;
  }
  if (!has_prefix(text, "sip:") && !has_prefix(text, "sips:")) {
    return uri;
  }
  text.remove_prefix(text[3] == ':' ? 4 : 5);
  uri.scheme = Uri::Scheme::sip;
  if (const size_t at_sign = find_any<'@'>(text); at_sign != npos) {
    uri.user = before(text, find_any<';', ':', '@'>(text));
    text.remove_prefix(at_sign + 1);
  }
  const size_t host_end = find_any<';', '?'>(text);
  uri.host_port = before(text, host_end);
  if (host_end != npos && text[host_end] == ';') {
    text.remove_prefix(host_end + 1);
    uri.parameters = before(text, find_any<'?'>(text));
  }
  return uri;
}

bool is_safe_sip_uri(std::string_view text) {
  const Uri uri = split_uri(text);
  return is_safe_sip_uri(text, uri.scheme, uri.host());
}

bool is_safe_sip_uri(std::string_view text, Uri::Scheme scheme, std::string_view host) {
  constexpr Either<Either<Within<'?', '~'>, Within<'#', ';'>>, AnyOf<'!', '='>> fits_in_brackets;  // Not < > or ".
  return scheme == Uri::Scheme::sip && !host.empty() && is_all(text, fits_in_brackets);
}

}  // namespace sosgate::sip
