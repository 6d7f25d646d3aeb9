// Full ports, tables and rings cost ordinary traffic or bookkeeping, and never an emergency request.
#include <gtest/gtest.h>

#include "tests/support/rig.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

using namespace std::chrono_literals;

Sip register_request(uint32_t phone, const std::string& contact_parameter = "") {
  const std::string identity = "<sip:+49155" + std::to_string(phone) + "@ims.operator.example>";
  return Sip::request("sip:ims.operator.example", "REGISTER")
      .call("r" + std::to_string(phone))
      .with("From", identity + ";tag=1")
      .with("To", identity)
      .with("User-Agent", "")
      .with("Contact", "<sip:198.51.100.7:6200" + contact_parameter + ">;expires=600");
}

void register_phone(Rig& rig, uint32_t phone, const std::string& contact_parameter = "") {
  const Path path = Path::uplink(true, phone);
  const Sip request = register_request(phone, contact_parameter);
  rig.send(Side::access, path.sip(request.text()));
  rig.send(Side::core,
           path.reversed().sip(
               request.response(200).with("Contact", header_values(request.text(), "Contact").at(0)).text()));
  ASSERT_EQ(rig.take(Side::core).size() + rig.take(Side::access).size(), 2);
}

std::string short_sos(const std::string& id) {
  return Sip::request("urn:service:sos").call(id).with("User-Agent", "").body("").text();
}

TEST(Overload, InARegisterStormAtTwiceTheOutputNoEmergencyIsLost) {
  Rig rig{small_settings(), 64};
  const Path path = Path::uplink();
  const Frames storm(32, path.sip(register_request(7).text()).front());
  Frames out;
  size_t most_behind = 0;
  for (size_t round = 1; round <= 200; ++round) {
    rig.send(Side::access, storm + path.sip(invite_to_mark(std::to_string(round)), round));
    for (const std::string& frame : rig.take(Side::core, 17)) {
      if (frame != storm.front()) {
        out.push_back(frame);
      }
    }
    most_behind = std::max(most_behind, round - out.size() / 2);
  }
  EXPECT_GT(rig.count(Counter::output_full), 2500);
  // Only the port's own ring of 63 frames is ever ahead of an emergency, never the backlog of 512.
  EXPECT_LE(most_behind, 5);
  for (int round = 0; round < 20; ++round) {
    rig.wait({});
    out = out + rig.take(Side::core);
  }
  EXPECT_EQ(
      std::ranges::count_if(messages_in(out), [](const std::string& each) { return each.starts_with("INVITE urn:"); }),
      200);
  rig.check_balance();
}

TEST(Overload, WithTheCallTableFullEveryRequestIsStillMarked) {
  Settings settings = small_settings();
  settings.limits.calls = 50;
  Rig rig{settings};
  const Path path = Path::uplink();
  for (int call = 0; call < 300; ++call) {
    const std::string id = std::to_string(call);
    rig.send(Side::access, path.sip(short_sos(id)));
    ASSERT_EQ(header_values(messages_in(rig.take(Side::core)).at(0), "Resource-Priority").size(), 1);
    rig.send(Side::core, path.reversed().sip(Sip::request("urn:service:sos").call(id).response(200).text()));
    ASSERT_EQ(rig.take(Side::access).size(), 1);
  }
  const size_t kept = rig.engine.state().calls.count();
  EXPECT_GE(kept, 50);
  EXPECT_EQ(rig.count(Counter::call_table_full), 300 - kept);
  rig.check_balance();
  EXPECT_EQ(rig.records.size(), 300);
  EXPECT_EQ(std::ranges::count(rig.records, Outcome::answered, &CallRecord::outcome), kept);
  EXPECT_EQ(std::ranges::count(rig.records, Outcome::unknown, &CallRecord::outcome), 300 - kept);
}

TEST(Overload, ACallThatMakesWayBeforeItsAnswerHasAnUnknownOutcome) {
  Settings settings = small_settings();
  settings.limits.calls = 50;
  Rig rig{settings};
  const Path path = Path::uplink();
  for (int call = 0; call < 300; ++call) {
    rig.send(Side::access, path.sip(short_sos(std::to_string(call))));
  }
  rig.send(Side::access, path.sip(short_sos("250")) + path.sip(short_sos("260")));
  for (int call = 0; call < 300; ++call) {
    const Sip request = Sip::request("urn:service:sos").call(std::to_string(call));
    rig.send(Side::core, path.reversed().sip(request.response(200).text()));
  }
  rig.check_balance();
  EXPECT_EQ(rig.records.size(), 300);
  EXPECT_EQ(std::ranges::count(rig.records, Outcome::no_answer, &CallRecord::outcome), 0);
  EXPECT_EQ(std::ranges::count(rig.records, Outcome::unknown, &CallRecord::outcome),
            rig.count(Counter::call_table_full));
}

TEST(Overload, OneAddressGetsTheAnswersOfAHundredPhonesWhoeverItSaysItIs) {
  Settings settings = small_settings();
  settings.answer_rate = {.burst = 2, .per_second = 1};
  Rig rig{settings};
  for (uint32_t call = 0; call < 230; ++call) {
    const std::string id = std::to_string(call);
    const Sip request =
        Sip::request("tel:17").call(id).cell("20801").with("P-Preferred-Identity", "<tel:+49155" + id + ">");
    rig.send(Side::access, Path::uplink().sip(request.text(), call));
  }
  EXPECT_EQ(messages_in(rig.take(Side::access)).size(), 200);
  EXPECT_EQ(messages_in(rig.take(Side::core)).size(), 30);
  rig.check_balance();
}

TEST(Overload, AFloodOfSosRequestsDoesNotDisplaceAnAnsweredCall) {
  Settings settings = small_settings();
  settings.limits.calls = 50;
  Rig rig{settings};
  const Path path = Path::uplink();
  rig.send(Side::access, path.sip(short_sos("real")));
  rig.send(Side::core, path.reversed().sip(Sip::request("urn:service:sos").call("real").response(200).text()));
  for (int call = 0; call < 500; ++call) {
    rig.send(Side::access, path.sip(short_sos(std::to_string(call))));
  }
  rig.wait(7s);
  rig.send(
      Side::access,
      path.sip(
          Sip::request("sip:psap@example.org", "BYE").call("real").with("To", "<urn:service:sos>;tag=core").text()));
  EXPECT_EQ(rig.records.back().call_id.view(), "real");
  EXPECT_EQ(rig.records.back().duration, 7s);
  rig.check_balance();
}

TEST(Overload, WithTheRegistrationTableFullAnEmergencyRegistrationFindsRoom) {
  Settings settings = small_settings();
  settings.limits.registrations = 100;
  Rig rig{settings};
  for (uint32_t phone = 100; phone < 400; ++phone) {
    register_phone(rig, phone);
  }
  const Registrations& registrations = rig.engine.state().registrations;
  EXPECT_GE(registrations.count(rig.now), 100);
  EXPECT_EQ(rig.count(Counter::registration_table_full), 300 - registrations.count(rig.now));
  register_phone(rig, 500, ";sos");
  EXPECT_EQ(registrations.at(*Address::parse("2001:db8::1f4"), rig.now).size(), 1);
  rig.wait(602s);
  EXPECT_EQ(registrations.count(rig.now), 0);
  rig.check_balance();
}

TEST(Overload, WhenNobodyCollectsEventsTheyAreCountedAndCallsGoOn) {
  Rig rig;
  const std::string frame =
      Path::uplink().sip(short_sos("")).front();  // Without a Call-ID, the branch tells calls apart.
  const size_t branch = frame.find("z9hG4bK");
  constexpr size_t calls = 10000;
  for (size_t call = 0; call < calls; ++call) {
    std::string each = frame;
    each.replace(40, 2, big_endian(0, 2)).replace(branch, 5, std::to_string(10000 + call));  // With no UDP checksum.
    ASSERT_TRUE(rig.engine.inject(Side::access, each));
    rig.engine.poll(rig.now);
    ASSERT_EQ(rig.take(Side::core).size(), 1);
  }
  EXPECT_GT(rig.count(Counter::events_lost), 0);
  EXPECT_EQ(rig.engine.worker_status(0).emergency_requests[1][0][1][2].value(), calls);  // Mark, URN, home, EPS.
  rig.check_balance();
}

TEST(Overload, PastItsBurstOfAnswersAPhoneIsMarkedAndOthersAreNot) {
  Rig rig;
  for (uint32_t call = 0; call < 60; ++call) {
    rig.send(Side::access, Path::uplink().sip(invite_to_reject(std::to_string(call)), call));
  }
  EXPECT_EQ(messages_in(rig.take(Side::access)).size(), 50);
  EXPECT_EQ(messages_in(rig.take(Side::core)).size(), 10);
  EXPECT_EQ(rig.count(Counter::answer_rate_limited), 10);
  EXPECT_EQ(rig.verdicts.back().verdict.action, Action::mark);
  rig.send(Side::access, Path::uplink(false, 8).sip(invite_to_reject("other")));
  rig.wait(100ms);
  rig.send(Side::access, Path::uplink().sip(invite_to_reject("later"), 99));
  EXPECT_EQ(messages_in(rig.take(Side::access)).size(), 2);
  rig.check_balance();
}

TEST(Clock, CallsAndTimersWorkAcrossTheYear2038) {
  Rig rig;
  rig.now = Time{std::chrono::seconds{INT32_MAX - 1}};
  register_phone(rig, 7);
  const Path path = Path::uplink(true);
  rig.send(Side::access, path.sip(invite_to_mark("a")) + Frames{path.sip(invite_to_mark("b"), 2)[0]});
  rig.wait(10s);
  EXPECT_EQ(rig.count(Counter::fragment_timeout), 1);
  EXPECT_EQ(rig.count(Counter::silences_redirected), 1);
  EXPECT_EQ(rig.records.size(), 0);
  EXPECT_EQ(rig.engine.state().registrations.count(rig.now), 1);
  rig.wait(121s);
  rig.wait({});
  EXPECT_EQ(rig.records.size(), 1);
  rig.check_balance();
}

TEST(Clock, ACounterWrapsLikeAnyUnsignedNumber) {
  Tally tally;
  tally.set(UINT64_MAX);
  tally.add(3);
  EXPECT_EQ(tally.value(), 2);
}

TEST(Reload, ARetransmissionKeepsItsVerdictAndANewCallGetsTheNewPolicy) {
  Rig rig;
  const Path path = Path::uplink();
  rig.send(Side::access, path.sip(invite_to_mark("a")));
  rig.engine.set_policy(
      policy_from("version = 1\nnetwork.builtin_numbers = false\n[mark]\nresource_priority = 'esnet.4'"));
  rig.send(Side::access, path.sip(invite_to_mark("a"), 2) + path.sip(invite_to_mark("b"), 3));
  EXPECT_EQ(messages_in(rig.take(Side::core)),
            (std::vector{as_marked(invite_to_mark("a")), as_marked(invite_to_mark("a")), invite_to_mark("b")}));
  EXPECT_EQ(rig.verdicts.size(), 1);
  rig.check_balance();
}

}  // namespace
}  // namespace sosgate::test
