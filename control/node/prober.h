// Asks the nodes behind the routes whether they are up, with OPTIONS over UDP (RFC 3261 11).
#pragma once

#include <map>
#include <set>

#include "classifier/sessions/route_service.h"
#include "control/io/udp_client.h"

namespace sosgate {

// All of it is for the loop's thread.
class Prober {
 public:
  static constexpr std::chrono::seconds interval{1};

  using Results = std::map<Route::Probe, ProbeStatus>;

  explicit Prober(EventLoop& loop);

  // Once each interval: judges the last probe of each of these addresses, and sends the next. Others are forgotten.
  Results run_round(const std::set<Route::Probe>& addresses);

 private:
  struct Target {
    ProbeStatus status = ProbeStatus::never_answered;
    bool was_ever_answered = false;
    bool is_last_good = false;
    unsigned against_status = 0;  // Probes in a row.
  };

  static void judge(Target& target);
  void receive(std::string_view datagram);

  std::map<Route::Probe, Target> targets_;
  std::map<std::string, Target*, std::less<>> by_call_id_;  // This round's. Nobody can guess one.
  UdpClient client_;
};

}  // namespace sosgate
