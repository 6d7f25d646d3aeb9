// What a phone sends, and what it does on each answer: one row for each rule (TS 24.229 5.1.3.1, 5.1.6).
#include <gmock/gmock.h>

#include "classifier/decision/classify.h"
#include "tests/handset/phones.h"

namespace sosgate::test {
namespace {

using handset::Journey;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

constexpr const char* own_path = "sip:token@pcscf.example;lr";

struct Scripted {
  std::string status;
  std::string headers;
  std::string xml;  // The content of <alternative-service>.
  bool to_register = false;
};

Scripted redirect(const std::string& contact, const std::string& identity = own_path, const std::string& action = "") {
  return {"380 Alternative Service",
          (identity.empty() ? "" : "P-Asserted-Identity: <" + identity + ">\r\n") +
              (contact.empty() ? "" : "Contact: <" + contact + ">\r\n"),
          "<type>emergency</type><reason/>" + (action.empty() ? "" : "<action>" + action + "</action>")};
}

// A network that gives these answers in turn, and otherwise accepts.
Journey dial_against(const std::string& profile, const char* number, const std::vector<Scripted>& script = {},
                     std::vector<std::string>* acks = nullptr) {
  auto next = script.begin();
  return handset::dial(phone_with(profile), digits(number), [&](const handset::Sender&, const std::string& request) {
    const bool is_register = request.starts_with("REGISTER");
    if (request.starts_with("ACK")) {
      if (acks != nullptr) {
        acks->push_back(request);
      }
      return std::string{};
    }
    if (next == script.end() || next->to_register != is_register) {
      return is_register ? handset::write_registered(request, own_path) : handset::write_response(request, "200 OK");
    }
    const Scripted& answer = *next++;
    const std::string body =
        "<ims-3gpp version=\"1\"><alternative-service>" + answer.xml + "</alternative-service></ims-3gpp>";
    const std::string response = handset::write_response(request, answer.status, answer.headers);
    return answer.xml.empty()
               ? response
               : replaced(response, "Content-Length: 0", "Content-Type: application/3gpp-ims+xml") + body;
  });
}

// "eps normal digits > cs sos.police", then what the phone last heard unless that is a plain acceptance.
std::string route_of(const Journey& journey) {
  std::string text;
  for (const handset::Step& step : journey.steps) {
    const handset::Attempt& attempt = step.attempt;
    text += text.empty() ? "" : " > ";
    text += attempt.domain == handset::Domain::ims
                ? std::string{name(attempt.access)} + " " + std::string{name(attempt.registration)}
                : "cs";
    text += " " + std::string{attempt.is_emergency() ? attempt.urn.view().substr(12) : "digits"};
  }
  const handset::Heard heard = journey.steps.empty() ? handset::Heard::accepted : journey.steps.back().reaction.heard;
  return heard == handset::Heard::accepted ? text : text + ": " + std::string{name(heard)};
}

struct DialRow {
  const char* rule;
  std::string profile;
  const char* number;
  std::vector<Scripted> script;
  const char* route;
};

void expect_routes(const std::vector<DialRow>& rows) {
  for (const DialRow& row : rows) {
    EXPECT_EQ(route_of(dial_against(row.profile, row.number, row.script)), row.route) << row.rule;
  }
}

TEST(Dial, ChoosesItsFirstAttempt) {
  const std::string limited = "service = 'limited'\n";
  expect_routes({
      {"an unknown number is a normal call", "", "17", {}, "eps normal digits"},
      {"GPRS", "access = 'gprs'", "112", {}, "gprs emergency sos"},
      {"EPS", "", "112", {}, "eps emergency sos"},
      {"5GS", "access = '5gs'", "112", {}, "5gs emergency sos"},
      {"WLAN", "access = 'wlan'", "112", {}, "wlan emergency sos"},
      {"at home with no emergency bearers", "emergency_bearers = false", "112", {}, "eps normal sos"},
      {"a visitor always registers", "emergency_bearers = false\nserving = '262-02'", "112", {}, "eps emergency sos"},
      {"no SIM", "home = 'none'", "112", {}, "eps none sos"},
      {"no SIM, no normal call", "home = 'none'", "17", {}, ""},
      {"no SIM, not allowed", "home = 'none'\nunregistered_calls = false", "112", {}, "cs sos"},
      {"no SIM, no way at all", "home = 'none'\nunregistered_calls = false\ncs_retry = 'never'", "112", {}, ""},
      {"limited service", limited, "112", {}, "eps none sos"},
      {"limited service, authenticated", limited + "authenticated = true", "112", {}, "eps emergency sos"},
      {"limited service, no normal call", limited + "authenticated = true", "17", {}, ""},
  });
}

TEST(Dial, FollowsA380) {
  const std::string cs = "cs_retry = 'first'";
  const std::string wlan = "access = 'wlan'\n";
  const std::string no_bearers = "emergency_bearers = false";
  const Scripted sos = redirect("urn:service:sos");
  const Scripted police = redirect("urn:service:sos.police");
  const Scripted gas = redirect("urn:service:sos.gas");
  const Scripted stranger = redirect("urn:service:sos.fire", "sip:other@pcscf.example;lr");
  const Scripted restoration{sos.status, sos.headers, "<type>restoration</type><reason/>"};
  expect_routes({
      {"Contact gives the service", "", "17", {police}, "eps normal digits > eps emergency sos.police"},
      {"no Contact", "", "17", {redirect("")}, "eps normal digits > eps emergency sos"},
      {"Contact is no URN", "", "17", {redirect("sip:police@host")}, "eps normal digits > eps emergency sos"},
      {"Contact is not sos", cs, "17", {redirect("urn:service:counseling.children")}, "eps normal digits > cs sos"},
      {"any sub-service in the IMS", "", "17", {gas}, "eps normal digits > eps emergency sos.gas"},

      {"the Path's user differs", "", "17", {stranger}, "eps normal digits: untrusted_380"},
      {"no asserted identity", "", "17", {redirect("urn:service:sos", "")}, "eps normal digits: untrusted_380"},
      {"the host in another case",
       "",
       "17",
       {redirect("", "sip:token@PCSCF.example")},
       "eps normal digits > eps emergency sos"},
      {"a phone that does not check",
       "checks_path = false",
       "17",
       {stranger},
       "eps normal digits > eps emergency sos.fire"},
      {"an untrusted 380 to a known call", "", "112", {stranger}, "eps emergency sos > cs sos"},
      {"no Path when unregistered", "home = 'none'", "112", {stranger}, "eps none sos > cs sos.fire"},
      {"no XML", "", "17", {{sos.status, sos.headers}}, "eps normal digits: failure"},
      {"another type", "", "17", {restoration}, "eps normal digits: failure"},

      {"CS: police", cs, "17", {police}, "eps normal digits > cs sos.police"},
      {"CS: ambulance", cs, "17", {redirect("urn:service:sos.ambulance")}, "eps normal digits > cs sos.ambulance"},
      {"CS: fire", cs, "17", {redirect("urn:service:sos.fire")}, "eps normal digits > cs sos.fire"},
      {"CS: marine", cs, "17", {redirect("urn:service:sos.marine")}, "eps normal digits > cs sos.marine"},
      {"CS: mountain", cs, "17", {redirect("urn:service:sos.mountain")}, "eps normal digits > cs sos.mountain"},
      {"CS: plain sos", cs, "17", {sos}, "eps normal digits > cs sos"},
      {"CS: no category", cs, "17", {gas}, "eps normal digits > cs digits"},
      {"CS: country-specific",
       cs,
       "17",
       {redirect("urn:service:sos.country-specific.xy.567")},
       "eps normal digits > cs digits"},
      {"CS: below one of the five",
       cs,
       "17",
       {redirect("urn:service:sos.police.municipal")},
       "eps normal digits > cs digits"},
      {"CS: no category and no digits", cs, "", {gas}, "eps emergency sos > cs sos"},

      {"at home on the same registration", no_bearers, "17", {sos}, "eps normal digits > eps normal sos"},
      {"told to register",
       no_bearers,
       "17",
       {redirect("", own_path, "emergency-registration")},
       "eps normal digits > eps emergency sos"},
      {"no way is tried twice",
       "",
       "17",
       {police, police},
       "eps normal digits > eps emergency sos.police > cs sos.police"},
      {"no way is left", "cs_retry = 'never'", "112", {sos}, "eps emergency sos: redirected"},

      {"WLAN: 3GPP access first", wlan + "cellular = '5gs'", "17", {sos}, "wlan normal digits > 5gs emergency sos"},
      {"WLAN: no 3GPP access", wlan + "cellular = 'none'", "17", {sos}, "wlan normal digits > wlan emergency sos"},
      {"WLAN: 3GPP access was tried",
       wlan + "cs_retry = 'never'",
       "17",
       {sos, sos},
       "wlan normal digits > eps emergency sos > wlan emergency sos"},
  });
}

TEST(Dial, HandlesOtherAnswers) {
  const Scripted busy{"503 Service Unavailable"};
  const std::string gas = "extended = { dial = '128', urn = 'urn:service:sos.gas' }";
  const std::string offer = "<type>emergency</type><reason/><action>anonymous-emergencycall</action>";
  expect_routes({
      {"3xx to a known call", "", "112", {{"302 Moved Temporarily"}}, "eps emergency sos > cs sos"},
      {"4xx to a known call", "", "112", {{"486 Busy Here"}}, "eps emergency sos > cs sos"},
      {"5xx to a known call", "", "112", {busy}, "eps emergency sos > cs sos"},
      {"6xx to a known call", "access = 'wlan'", "112", {{"603 Decline"}}, "wlan emergency sos > eps emergency sos"},
      {"a known call stays an emergency in CS", gas, "128", {busy}, "eps emergency sos.gas > cs sos"},
      {"a failure of an unknown call", "", "17", {busy}, "eps normal digits: failure"},
      {"accepted as an emergency",
       "",
       "17",
       {{"200 OK", "P-Asserted-Identity: <tel:112>\r\n"}},
       "eps normal digits: accepted_as_emergency"},
      {"the same in a 1xx",
       "",
       "17",
       {{"180 Ringing", "P-Asserted-Identity: <sip:a@b>, <tel:911;phone-context=+1>\r\n"}},
       "eps normal digits: accepted_as_emergency"},
      {"an identity that it does not know",
       "",
       "17",
       {{"200 OK", "P-Asserted-Identity: <tel:17>\r\n"}},
       "eps normal digits"},
      {"registration refused", "", "112", {{"403 Forbidden", "", "", true}}, "eps emergency sos > cs sos"},
      {"403 with an offer", "", "112", {{"403 Forbidden", "", offer, true}}, "eps emergency sos > eps none sos"},
      {"420 with an offer", "", "112", {{"420 Bad Extension", "", offer, true}}, "eps emergency sos > eps none sos"},
  });
}

TEST(Dial, AcknowledgesA380AndReportsItsChoice) {
  std::vector<std::string> acks;
  const Journey journey = dial_against("", "17", {redirect("urn:service:sos.gas")}, &acks);
  const handset::Step& first = journey.steps.front();
  ASSERT_EQ(acks.size(), 1U);
  EXPECT_EQ(first_line(acks[0]), replaced(first_line(first.invite.request), "INVITE", "ACK"));
  for (const char* header : {"Via", "Route", "From", "Call-ID"}) {
    EXPECT_EQ(header_values(acks[0], header), header_values(first.invite.request, header)) << header;
  }
  EXPECT_EQ(header_values(acks[0], "To"), header_values(first.invite.response, "To"));
  EXPECT_THAT(first.reaction.choice, HasSubstr("In CS it is a normal call"));
}

TEST(Messages, HaveWhatEachKindOfCallNeeds) {
  const auto step = [](const char* profile, const char* number) { return dial_against(profile, number).steps.at(0); };
  const handset::Step normal = step("", "*17#");
  EXPECT_EQ(first_line(normal.invite.request),
            "INVITE tel:*17%23;phone-context=ims.mnc001.mcc262.3gppnetwork.org SIP/2.0");
  EXPECT_THAT(normal.registration.request + normal.invite.request, Not(testing::ContainsRegex(";sos|Geolocation")));
  EXPECT_THAT(normal.invite.request.size(), testing::AllOf(testing::Gt(1700), testing::Lt(2400)));

  const handset::Step known = step("", "112");
  EXPECT_THAT(header_values(known.registration.request, "Contact"), ElementsAre(HasSubstr(";sos>")));
  EXPECT_THAT(header_values(known.invite.request, "To"), ElementsAre("<urn:service:sos>"));
  EXPECT_THAT(header_values(known.invite.request, "Geolocation"), ElementsAre("<cid:location@handset.invalid>"));
  const std::string body = body_of(known.invite.request);
  EXPECT_THAT(body, HasSubstr("application/pidf+xml\r\nContent-ID: <location@handset.invalid>"));
  EXPECT_THAT(known.invite.request, HasSubstr("Content-Length: " + std::to_string(body.size()) + "\r\n"));
  EXPECT_THAT(header_values(step("location = 'reference'", "112").invite.request, "Geolocation"),
              ElementsAre(HasSubstr("<https:")));
  EXPECT_THAT(step("location = 'none'", "112").invite.request, Not(HasSubstr("Geolocation")));

  const handset::Step anonymous = step("home = 'none'", "112");
  EXPECT_EQ(anonymous.registration.request, "");
  EXPECT_THAT(header_values(anonymous.invite.request, "From"), ElementsAre(HasSubstr("anonymous.invalid")));
  EXPECT_THAT(header_values(anonymous.invite.request, "Contact"), ElementsAre(HasSubstr("urn:gsma:imei:")));
  EXPECT_THAT(anonymous.invite.request, Not(HasSubstr("+999")));
}

TEST(Messages, TellTheClassifierWhereThePhoneIs) {
  for (const Access access : handset::accesses) {
    for (const Plmn serving : {Plmn{208, 1, 2}, Plmn{310, 260, 3}}) {
      const Country country = serving.region().main();
      const handset::Sender sender = handset::sender_for({}, {access, serving, country}, Registered::normal);
      const Location location =
          classify(handset::write_invite(sender, {"id", digits("112")}), example_policy()).verdict.location;
      EXPECT_EQ(location.access, access);
      EXPECT_EQ(location.country, country);
      EXPECT_EQ(location.plmn, access == Access::wlan ? Plmn{} : serving);
    }
  }
}

TEST(Messages, UseTheSendersAddressAndTransport) {
  const handset::Sender sender{.subscriber = {.domain = "ims.operator.example", .serial = 7},
                               .address = {Address::parse("192.0.2.7").value(), 6200},
                               .transport = handset::Transport::tcp};
  for (const std::string& text :
       {handset::write_register(sender, "id"), handset::write_invite(sender, {"id", digits("+4930")})}) {
    EXPECT_THAT(header_values(text, "Via"), ElementsAre(HasSubstr("SIP/2.0/TCP 192.0.2.7:6200;")));
    EXPECT_THAT(header_values(text, "From"), ElementsAre(HasSubstr("<sip:+9990000000007@ims.operator.example>")));
    EXPECT_THAT(header_values(text, "Call-ID"), ElementsAre("id"));
  }
}

}  // namespace
}  // namespace sosgate::test
