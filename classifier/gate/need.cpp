#include "classifier/gate/need.h"

#include "classifier/decision/decide.h"

namespace sosgate {
namespace {

Need need_from_access(const sip::StartLine& start, const Policy& policy) {
  if (start.is_response()) {
    return Need::nothing;
  }
  if (start.method == sip::Method::register_) {
    return Need::more;
  }
  return could_be_emergency(start.uri, policy) ? Need::hold : Need::nothing;
}

Need need_from_core(std::string_view text, const sip::StartLine& start) {
  using Result = sip::Peek::Result;
  if (start.is_response()) {
    if (start.status / 100 != 2) {
      return Need::nothing;
    }
    const sip::Peek cseq = sip::peek(text, start, sip::Header::cseq);
    return cseq.result == Result::cut_off || cseq.value.ends_with("REGISTER") ? Need::read : Need::nothing;
  }
  // A PRACK is always inside a dialog, so it starts no callback.
  if ((start.method != sip::Method::invite && start.method != sip::Method::other) || start.method_name == "PRACK") {
    return Need::nothing;
  }
  const sip::Peek priority = sip::peek(text, start, sip::Header::priority);
  if (is_word(priority.value, "psap-callback")) {
    return Need::hold;
  }
  return priority.result == Result::cut_off ? Need::read : Need::nothing;
}

}  // namespace

Need need_by_text(std::string_view text, const sip::StartLine& start, bool from_access, const Policy& policy) {
  return from_access ? need_from_access(start, policy) : need_from_core(text, start);
}

}  // namespace sosgate
