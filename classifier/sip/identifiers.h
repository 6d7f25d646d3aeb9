// The headers that identify a transaction and that a response copies (RFC 3261 8.2.6.2), each taken apart once.
#pragma once

#include "classifier/sip/values.h"

namespace sosgate::sip {

struct TopVia {
  explicit TopVia(const Message& message);

  std::string_view item;
  Via via;
  std::string_view branch;
  bool wants_port = false;  // It has `rport`.
  bool is_only_one = false;
};

struct Identifiers {
  Identifiers(const Message& the_message);

  const Message& message;
  TopVia top;
  std::string_view from;
  std::string_view from_tag;
  std::string_view call_id;
  std::string_view cseq_text;
  CSeq cseq;
};

}  // namespace sosgate::sip
