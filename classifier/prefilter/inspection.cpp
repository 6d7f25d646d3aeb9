#include "classifier/prefilter/inspection.h"

#include "classifier/decision/decide.h"
#include "classifier/sessions/phone.h"

namespace sosgate {
namespace {

Inspection inspection_from_access(const sip::StartLine& start, const Policy& policy) {
  if (start.is_response()) {
    return Inspection::none;
  }
  if (start.method == sip::Method::register_) {
    return Inspection::undecided;
  }
  return could_be_emergency(start.uri, policy) ? Inspection::hold : Inspection::none;
}

Inspection inspection_from_core(std::string_view text, const sip::StartLine& start) {
  using Result = sip::Peek::Result;
  if (start.is_response()) {
    if (start.status / 100 != 2) {
      return Inspection::none;
    }
    const sip::Peek cseq = sip::peek(text, start, sip::Sought::cseq);
    // A shorter value has the header's name before it, so no branch depends on its length.
    const bool is_register = cseq.result == Result::found &&
                             load<uint64_t>(cseq.value.data() + cseq.value.size() - 8) == load<uint64_t>("REGISTER");
    return cseq.result == Result::cut_off || is_register ? Inspection::copy : Inspection::none;
  }
  if (!may_be_initial(start.method)) {
    return Inspection::none;
  }
  const sip::Peek priority = sip::peek(text, start, sip::Sought::priority);
  if (is_word(priority.value, "psap-callback")) {
    return Inspection::hold;
  }
  return priority.result == Result::cut_off ? Inspection::copy : Inspection::none;
}

}  // namespace

Inspection inspection_by_text(std::string_view text, const sip::StartLine& start, bool from_access,
                              const Policy& policy) {
  return from_access ? inspection_from_access(start, policy) : inspection_from_core(text, start);
}

BranchId branch_in(const MessageStart& response) {
  const std::string_view branch = sip::kernels().find_branch(after(response.text, response.line.end));
  return branch.empty() ? 0 : branch_id_of(branch);
}

std::optional<uint64_t> call_id_in(const MessageStart& start, uint64_t hop_hash) {
  const sip::Peek call_id = sip::peek(start.text, start.line, sip::Sought::call_id);
  if (call_id.result == sip::Peek::Result::cut_off) {
    return std::nullopt;
  }
  return CallKey::call_id_of(hop_hash, call_id.value);
}

Fingerprint user_in_from(const MessageStart& request) {
  return user_in_from(sip::peek(request.text, request.line, sip::Sought::from).value);
}

}  // namespace sosgate
