#include "classifier/decision/classify.h"

#include <vector>

#include "classifier/decision/answers.h"
#include "classifier/decision/edits.h"
#include "classifier/decision/enforce.h"
#include "classifier/decision/routing.h"

namespace sosgate {

Classification classify(std::string_view text, const Policy& policy, const Learnt& learnt) {
  Classification result;
  result.message = text;
  sip::Message request;
  result.error = request.read(text);
  if (result.error) {
    return result;
  }
  result.method = request.start().method_name;
  result.call_id = request.value(sip::Header::call_id);
  Verdict& verdict = result.verdict = decide(request, caller_of(request), policy, learnt);

  std::vector<char> room(sip::max_message_size);
  std::optional<std::string_view> written;
  const auto redirect = [&] {
    return (written = write_380(request, {verdict.urn, policy.pcscf_uri}, policy, room)).has_value();
  };
  const auto mark = [&] {
    return (written = write_marked(request, first_marking(request, verdict, policy), room)).has_value();
  };
  if (enforce(verdict, redirect, mark) == Action::pass && verdict.action != Action::pass) {
    verdict.action = Action::pass;
    result.error = sip::ReadError::too_large;
  }
  if (written) {
    result.message = *written;
  }
  return result;
}

}  // namespace sosgate
