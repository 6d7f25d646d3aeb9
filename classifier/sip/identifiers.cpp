#include "classifier/sip/identifiers.h"

#include "classifier/base/hash.h"

namespace sosgate::sip {

TopVia::TopVia(const Message& message) : item(message.value(Header::via)) {
  // Nearly every phone writes "SIP/2.0/UDP ", and then no blank, quotation mark, comma or bracket.
  constexpr size_t protocol_size = 12;
  constexpr Either<Within<'\0', '"'>, AnyOf<',', '<'>> needs_care;
  if (has_usual_protocol(item) && find_first(after(item, protocol_size), needs_care) == npos) {
    via = split_via(item);
    is_only_one = message.around(Header::via).size() == 1;
    is_plain = read_plain_parameters();
    if (is_plain) {
      return;
    }
  }
  Items items{message, Header::via};
  item = items.next().value_or("");
  is_only_one = !items.next();
  via = split_via(item);
  branch = find_parameter(via.parameters, "branch").value_or("");
  wants_port = find_parameter(via.parameters, "rport").has_value();
}

bool TopVia::read_plain_parameters() {
  port_parameter = after(item, item.size());
  bool has_branch = false;
  for (std::string_view rest = via.parameters; !rest.empty();) {
    const std::string_view parameter = before(rest, find_any<';'>(rest));
    rest = after(rest, parameter.size() + 1);
    if (!has_branch && has_prefix(parameter, "branch=")) {
      has_branch = true;
      branch = after(parameter, 7);
    } else if (!wants_port && is_word(parameter, "rport")) {
      wants_port = true;
      port_parameter = parameter;
    } else if (parameter.empty() || parameter.front() == '=' || has_prefix(parameter, "branch") ||
               has_prefix(parameter, "rport") || has_prefix(parameter, "received")) {
      return false;
    }
  }
  return !item.ends_with(';');
}

[[gnu::flatten]] Identifiers::Identifiers(const Message& the_message)
    : message(the_message),
      top(message),
      from(message.value(Header::from)),
      from_tag(split_name_address(from).tag()),
      call_id(message.value(Header::call_id)),
      cseq_text(message.value(Header::cseq)),
      cseq(split_cseq(cseq_text)),
      from_tag_hash(hash_text(from_tag)),
      call_id_hash(hash_text(call_id)) {}

}  // namespace sosgate::sip
