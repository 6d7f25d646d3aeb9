// Messages of our own on a flow that has gone quiet: into TCP streams under loss, on several workers, and past limits.
#include <gtest/gtest.h>

#include <map>

#include "classifier/sessions/route_service.h"
#include "dataplane/common/flow_owners.h"
#include "tests/dataplane/tcp_link.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

using namespace std::chrono_literals;

std::string first_header(const std::string& message, const std::string& name) {
  return header_values(message, name).at(0);
}

std::string response_to(const std::string& request, int status) {
  Sip response = Sip::request("tel:0").response(status);
  for (const char* name : {"Via", "From", "Call-ID", "CSeq"}) {
    response.with(name, first_header(request, name));
  }
  return response.with("Contact", "<sip:psap@192.0.2.9>").text();
}

// The method or the status.
std::string kind_of(const std::string& message) {
  return message.starts_with("SIP/2.0 ") ? message.substr(8, 3) : message.substr(0, message.find(' '));
}

// A core that says 100 to a marked INVITE and then waits for its CANCEL, amid ordinary requests.
class SilentCore {
 public:
  explicit SilentCore(TcpLink& link) : link_(link) {}

  // By Call-ID, what each end has got.
  std::map<std::string, std::string> at_core;
  std::map<std::string, std::string> at_phone;

  void converse() {
    for (const std::string& spelt : take_messages(link_.core.received(), core_at_)) {
      serve(usual_spelling(spelt));
    }
    for (const std::string& spelt : take_messages(link_.phone.received(), phone_at_)) {
      const std::string response = usual_spelling(spelt);
      at_phone[first_header(response, "Call-ID")] += kind_of(response) + " ";
      if (kind_of(response) == "380") {
        link_.phone.write(ack_for(response));
      }
    }
  }

 private:
  void serve(const std::string& request) {
    const std::string id = first_header(request, "Call-ID");
    const std::string method = kind_of(request);
    at_core[id] += method + " ";
    if (method != "ACK") {
      link_.core.write(response_to(request, request.starts_with("INVITE urn:") ? 100 : 200));
    }
    if (method == "CANCEL") {
      link_.core.write(response_to(invite_to_mark(id), id.starts_with("crossing") ? 200 : 487));
    }
  }

  TcpLink& link_;
  size_t core_at_ = 0;
  size_t phone_at_ = 0;
};

void converse_with_silent_core(uint32_t seed) {
  std::mt19937 random{seed};
  Settings settings = small_settings();
  settings.tcp_settle = seed % 2 == 0;
  Rig rig{settings};
  const TcpOptions negotiated{.scale = random() % 2 == 0, .timestamps = random() % 2 == 0, .sack = random() % 2 == 0};
  const TcpOptions phone = random_options(random, negotiated);
  TcpLink link{rig, Path::uplink(random() % 2 == 0), phone, random_options(random, negotiated), seed};
  link.phone.allow_other_old_bytes();
  link.core.allow_other_old_bytes();
  link.faults = {one_of(random, {0U, 2U}), one_of(random, {0U, 10U}), one_of(random, {0U, 20U})};

  SilentCore core{link};
  const auto run_for = [&](Duration time) { link.run_until([&] { return core.converse(), false; }, time); };
  decltype(core.at_core) for_core;
  decltype(core.at_phone) for_phone;
  for (int count = 0; count < 20; ++count) {
    const auto kind = one_of<std::string>(random, {"ordinary", "ordinary", "silent", "crossing"});
    const std::string id = kind + std::to_string(count);
    link.phone.write(kind == "ordinary" ? ordinary_invite(id) : invite_to_mark(id));
    for_core[id] = kind == "ordinary" ? "INVITE " : kind == "silent" ? "INVITE CANCEL ACK " : "INVITE CANCEL ACK BYE ";
    for_phone[id] = kind == "ordinary" ? "200 " : "100 380 ";
    run_for(1ms * one_of(random, {0, 5, 1000, 4995}));
  }
  run_for(60s);
  EXPECT_EQ(core.at_core, for_core);
  EXPECT_EQ(core.at_phone, for_phone);
  EXPECT_TRUE(link.settle());
  rig.check_balance();
}

TEST(ProgressTimer, ItsMessagesEnterBothTcpStreamsWholeAndOnce) {
  for (uint32_t seed = 1; seed <= 30; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    EXPECT_NO_THROW(converse_with_silent_core(seed));
  }
}

TEST(ProgressTimer, TheCallerGetsIts380ThoughTheCoreAcknowledgesNoByte) {
  Rig rig;
  TcpLink link{rig, Path::uplink()};
  ASSERT_TRUE(link.settle());
  link.is_cut_toward_core = true;
  link.phone.write(invite_to_mark("a"));
  link.run_for(11s);
  EXPECT_EQ(first_line(link.phone.received()), "SIP/2.0 380 Alternative Service");
}

TEST(ProgressTimer, ADrainOrAClosedConnectionLeavesTheCallAlone) {
  for (const bool is_closed : {false, true}) {
    Rig rig;
    TcpLink link{rig, Path::uplink()};
    link.phone.write(invite_to_mark("a"));
    link.core.write(response_to(invite_to_mark("a"), 100));
    ASSERT_TRUE(link.settle());
    if (is_closed) {
      link.phone.close();
      link.core.close();
    }
    rig.engine.set_draining(!is_closed);
    link.run_for(12s);
    EXPECT_EQ(link.core.received(), as_marked(invite_to_mark("a")));
    EXPECT_EQ(link.phone.received(), response_to(invite_to_mark("a"), 100));
    EXPECT_EQ(rig.count(Counter::cannot_answer), 1);
  }
}

TEST(ProgressTimer, NoCallIsCutWhoseResponseMayHaveGoneByUnread) {
  Rig rig;
  const Path path = Path::uplink();
  rig.send(Side::access, path.sip(invite_to_mark("a")));
  rig.engine.set_mode(Mode::bypass);
  rig.wait(1s);
  rig.engine.set_mode(Mode::enforce);
  rig.wait(10s);
  EXPECT_EQ(rig.take(Side::access), Frames{});
}

TEST(ProgressTimer, RequestsPastTheLastTimerAreMarkedAndCounted) {
  Settings settings = small_settings();
  settings.limits.calls = 10'000;
  Rig rig{settings};
  constexpr size_t calls = 6000;
  size_t marked = 0;
  for (uint32_t call = 0; call < calls; ++call) {
    rig.send_at_once(Side::access, Path::uplink(false, call + 1).sip(invite_to_mark(std::to_string(call))));
    marked += messages_in(rig.take(Side::core)).size();
  }
  size_t redirected = 0;
  for (rig.wait(10s); rig.engine.is_behind(); rig.wait({})) {
    redirected += messages_in(rig.take(Side::access)).size();
  }
  redirected += messages_in(rig.take(Side::access)).size();
  EXPECT_EQ(marked, calls);
  EXPECT_GE(redirected, 4096);
  EXPECT_EQ(redirected + rig.count(Counter::progress_not_timed), calls);
  rig.check_balance();
}

class TwoWorkers : public testing::Test {
 protected:
  static Settings two_workers() {
    Settings settings = small_settings();
    settings.workers = 2;
    return settings;
  }
  static std::shared_ptr<const Policy> routed(const std::string& first_uri) {
    return policy_from("version = 1\nnetwork = { placement = 'mw', pcscf_uri = 'sip:p', ecscf_uri = 'sip:b;lr' }\n" +
                       ("[[routes]]\necscf_uri = '" + first_uri + "'"));
  }

  TwoWorkers() { rig.engine.set_policy(routed("sip:a;lr")); }

  // To a core host whose flow this worker owns.
  static Path path_of(size_t worker) {
    Path path = Path::uplink();
    const auto address = [](const std::string& octets) { return Address::from_v4(octets.data()); };
    for (int tries = 0; tries < 256 && FlowOwners{2}.of(address(path.source), address(path.destination)) != worker;
         ++tries) {
      ++path.destination.back();
    }
    return path;
  }
  void turn(Duration time = {}) {
    rig.now += time;
    for (const size_t worker : {0, 1, 0, 1}) {
      rig.engine.poll(rig.now, worker);
    }
  }
  // Returns the messages that leave on the other side.
  std::vector<std::string> send(size_t worker, const std::string& message) {
    const bool is_response = message.starts_with("SIP/");
    for (const std::string& frame : (is_response ? path_of(worker).reversed() : path_of(worker)).sip(message)) {
      rig.engine.inject(is_response ? Side::core : Side::access, frame, 0, worker);
    }
    turn();
    return messages_in(rig.take(is_response ? Side::access : Side::core));
  }
  static Sip call_from(const std::string& user, const std::string& method = "INVITE") {
    return Sip::request("tel:112", method)
        .call(user)
        .with("Route", "")
        .with("Contact", "")
        .with("P-Preferred-Identity", "<sip:" + user + "@a>");
  }
  std::string route_of(size_t worker, const Sip& request) {
    return first_header(send(worker, request.text()).at(0), "Route");
  }

  Rig rig{two_workers()};
};

TEST_F(TwoWorkers, FailuresOnAnyWorkerTakeARouteOutOnAllUntilItsUriChanges) {
  for (const size_t call : {0, 1, 2}) {
    const Sip invite = call_from(std::to_string(call));
    EXPECT_EQ(route_of(call % 2, invite), "<sip:a;lr>");
    send(call % 2, invite.response(503).text());
  }
  EXPECT_EQ(route_of(0, call_from("x")), "<sip:b;lr>");
  rig.engine.set_policy(routed("sip:a;lr"));
  EXPECT_EQ(route_of(1, call_from("y")), "<sip:b;lr>");
  rig.engine.set_policy(routed("sip:c;lr"));
  EXPECT_EQ(route_of(1, call_from("z")), "<sip:c;lr>");
  EXPECT_EQ(route_of(0, call_from("x", "CANCEL").body("")), "<sip:b;lr>");
}

TEST_F(TwoWorkers, ARouteInMaintenanceGetsNoCallAndNoTrial) {
  const uint64_t key = routed("sip:a;lr")->routes.front().key;
  rig.engine.state().routing.routes.update(key, to_seconds(rig.now),
                                           [&](RouteState& state) { set_maintenance(state, true, rig.now); });
  turn(1h);
  for (const char* route : {"<sip:b;lr>", "", "<sip:b;lr>"}) {
    const Sip invite = call_from("x").call(std::to_string(rig.now.time_since_epoch().count()));
    const std::vector<std::string> routes = header_values(send(0, invite.text()).at(0), "Route");
    EXPECT_EQ(routes.empty() ? "" : routes.front(), route);
    send(0, invite.response(403).text());
    turn(1s);
  }
}

TEST_F(TwoWorkers, ACallThatRingsOnTheOtherWorkerIsNotCut) {
  send(0, call_from("x").text());
  EXPECT_EQ(send(1, call_from("x").response(180).text()).size(), 1);
  turn(11s);
  EXPECT_EQ(rig.take(Side::access), Frames{});
}

TEST_F(TwoWorkers, A487OnTheOtherWorkerIsKeptFromThePhone) {
  send(0, call_from("x").text());
  send(1, call_from("x").response(100).text());
  turn(10s);
  EXPECT_EQ(kind_of(messages_in(rig.take(Side::access)).at(0)), "380");
  EXPECT_EQ(kind_of(messages_in(rig.take(Side::core)).at(0)), "CANCEL");
  EXPECT_EQ(send(1, call_from("x").response(487).text()).size(), 0);
}

}  // namespace
}  // namespace sosgate::test
