#include "classifier/sip/identifiers.h"

namespace sosgate::sip {

TopVia::TopVia(const Message& message) {
  Items items{message, Header::via};
  item = items.next().value_or("");
  is_only_one = !items.next();
  via = split_via(item);
  branch = find_parameter(via.parameters, "branch").value_or("");
  wants_port = find_parameter(via.parameters, "rport").has_value();
}

Identifiers::Identifiers(const Message& the_message)
    : message(the_message),
      top(message),
      from(message.value(Header::from)),
      from_tag(split_name_address(from).tag()),
      call_id(message.value(Header::call_id)),
      cseq_text(message.value(Header::cseq)),
      cseq(split_cseq(cseq_text)) {}

}  // namespace sosgate::sip
