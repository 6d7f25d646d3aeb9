#include "control/node/prober.h"

#include <fmt/core.h>

#include "classifier/sip/message.h"

namespace sosgate {
namespace {

// With no hops left a proxy answers for itself (RFC 3261 16.3), so no probe reaches an answering point.
std::string write_options(const HostPort& target, const HostPort& source, std::string_view id) {
  return fmt::format(
      "OPTIONS sip:{0} SIP/2.0\r\n"
      "Via: SIP/2.0/UDP {1};branch=z9hG4bK{2};rport\r\n"
      "Max-Forwards: 0\r\n"
      "From: <sip:sosgate@{1}>;tag={2}\r\n"
      "To: <sip:{0}>\r\n"
      "Call-ID: {2}\r\n"
      "CSeq: 1 OPTIONS\r\n"
      "Content-Length: 0\r\n\r\n",
      target.text(), source.text(), id);
}

// A node that only dislikes OPTIONS is up.
bool shows_service(uint16_t status) { return status != 408 && (status / 100 != 5 || status == 501); }

}  // namespace

Prober::Prober(EventLoop& loop) : client_(loop, [this](std::string_view datagram) { receive(datagram); }) {}

void Prober::judge(Target& target) {
  const bool is_good = std::exchange(target.is_last_good, false);
  const bool agrees = is_good ? target.status == ProbeStatus::up : target.status == ProbeStatus::down;
  target.against_status = agrees || !target.was_ever_answered ? 0 : target.against_status + 1;
  const unsigned needed = !is_good ? 3 : target.status == ProbeStatus::down ? 2 : 1;
  if (target.against_status >= needed) {
    target.status = is_good ? ProbeStatus::up : ProbeStatus::down;
    target.against_status = 0;
  }
}

Prober::Results Prober::run_round(const std::set<Route::Probe>& addresses) {
  by_call_id_.clear();
  std::erase_if(targets_, [&](const auto& each) { return !addresses.contains(each.first); });
  Results results;
  for (const Route::Probe& address : addresses) {
    Target& target = targets_[address];
    judge(target);
    results[address] = target.status;

    const std::string id = fmt::format("{:016x}", random_word());
    const HostPort to{address.host, address.port};
    by_call_id_[id] = &target;
    client_.send(to, [&](const HostPort& source) { return write_options(to, source, id); });
  }
  return results;
}

void Prober::receive(std::string_view datagram) {
  sip::Message response;
  if (response.read(datagram) || response.start().status < 200) {
    return;
  }
  if (const auto found = by_call_id_.find(response.value(sip::Header::call_id)); found != by_call_id_.end()) {
    found->second->was_ever_answered = true;
    found->second->is_last_good = shows_service(response.start().status);
  }
}

}  // namespace sosgate
