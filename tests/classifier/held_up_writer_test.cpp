// What a caller gets while another worker is held up in the middle of a change to a table.
#include <gtest/gtest.h>

#include <functional>

#include "classifier/sessions/rules.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

class LastEdit final : public MessageEditor {
 public:
  Permission permission() override { return Permission::edit; }
  void expedite() override {}
  void set_dscp(Dscp /*dscp*/) override {}
  bool replace(std::string_view message, std::optional<Dscp> /*dscp*/) override { return take(message); }
  bool answer(std::string_view response, uint16_t /*port*/, Dscp /*dscp*/) override { return take(response); }
  bool absorb() override { return take(""); }

  std::string sent;

 private:
  bool take(std::string_view text) {
    sent = text;
    return true;
  }
};

// A table tells its listener while it has the slot, so the listener can stand in for a pause.
class HeldUpWriter : public testing::Test, public StateListener, public Observer {
 protected:
  void add_call(const CallIdentifiers& /*call*/) override { pause(); }
  void remove_call(const CallIdentifiers& /*call*/) override {}
  void add_emergency_registration(const Registration& /*registration*/, uint32_t /*now*/) override { pause(); }
  void expect_ack(HopHash /*hop*/, uint64_t /*call_id*/, uint32_t /*until*/, uint32_t /*now*/) override {}
  void verdict(const VerdictEvent& event) override { rules.emplace_back(event.verdict.rule.view()); }
  void call_ended(const CallRecord& /*record*/) override {}
  void message(Time /*time*/, const Envelope& /*envelope*/, std::string_view /*text*/) override {}

  void pause() {
    if (meanwhile) {
      std::exchange(meanwhile, nullptr)();
    }
  }

  // Through a worker of its own. Returns the start line of what leaves.
  std::string send(const Sip& sent) {
    SessionContext context{
        {registrations, counters, ShortCuts::on}, calls, routing, *this, counters, *this, AnswerLimiter{{}},
        ProgressTimers{Paging::on_demand}};
    context.policy = &example_policy();
    context.now = now;
    LastEdit editor;
    const std::string text = editor.sent = sent.text();
    sip::Message message;
    EXPECT_FALSE(message.read(text));
    const Endpoint phone{Address::parse("198.51.100.7").value_or(Address{}), 6200};
    apply_rules(context, message,
                message.start().is_request() ? Envelope{phone, {}, Side::access} : Envelope{{}, phone, Side::core},
                editor);
    context.registrations.flush();
    return first_line(editor.sent);
  }

  void register_phone(const std::string& parameter) {
    const Sip request = Sip::request("sip:home", "REGISTER");
    send(Sip{request.response(200)}
             .with("To", header_values(request.text(), "From").at(0))
             .with("Contact", "<sip:198.51.100.7:6200" + parameter + ">"));
  }

  const Time now{std::chrono::seconds{1'800'000'000}};
  Registrations registrations{100, Paging::on_demand, *this};
  Calls calls{100, Paging::on_demand, *this};
  RoutingState routing{16, Paging::on_demand};
  Counters counters;
  std::vector<std::string> rules;
  std::function<void()> meanwhile;
};

TEST_F(HeldUpWriter, ARoamerWhoseEmergencyRegistrationIsBeingRefreshedGetsNoSecond380) {
  const auto redial = [&](const std::string& id) {
    return send(Sip::request("urn:service:sos").cell("20801").call(id));
  };
  ASSERT_EQ(redial("before"), "SIP/2.0 380 Alternative Service");
  register_phone(";sos");
  meanwhile = [&] { EXPECT_EQ(redial("meanwhile"), "INVITE urn:service:sos SIP/2.0"); };
  register_phone(";sos");
  EXPECT_EQ(rules.back(), "state-busy");
  EXPECT_EQ(counters[Counter::state_busy], 1);
}

TEST_F(HeldUpWriter, NobodyGetsA403OnWhatCouldNotBeRead) {
  const auto ordinary = [&](const std::string& id) { return send(Sip::request("tel:+4930555012").call(id)); };
  register_phone(";sos");
  ASSERT_EQ(ordinary("before"), "SIP/2.0 403 Forbidden");
  meanwhile = [&] { EXPECT_EQ(ordinary("meanwhile"), "INVITE tel:+4930555012 SIP/2.0"); };
  register_phone(";sos");
  EXPECT_EQ(counters[Counter::state_busy], 1);
}

TEST_F(HeldUpWriter, ARegistrationIsNotStoredTwiceUnlessItIsForEmergencyAndThenBothEnd) {
  register_phone(";sos");
  meanwhile = [&] { register_phone(";sos"); };
  register_phone(";sos");
  EXPECT_EQ(registrations.count(now), 2);
  register_phone(";sos>;expires=0;x=<");
  EXPECT_EQ(registrations.count(now), 0);
}

TEST_F(HeldUpWriter, ARequestWhoseCallIsBeingChangedIsMarkedAndItsFailureIsLeftAlone) {
  register_phone("");
  const Sip invite = Sip::request("tel:110").call("a");
  send(invite);
  meanwhile = [&] {
    EXPECT_EQ(send(Sip{invite}.cell("20801")), "INVITE urn:service:sos.police SIP/2.0");
    EXPECT_TRUE(send(invite.response(503)).starts_with("SIP/2.0 503"));
  };
  send(Sip{invite}.with("Via", "SIP/2.0/UDP 198.51.100.7:6200;branch=z9hG4bKsecond"));
  EXPECT_FALSE(meanwhile);
  EXPECT_EQ(calls.count(), 1);
  EXPECT_EQ(rules.size(), 1);
}

}  // namespace
}  // namespace sosgate::test
