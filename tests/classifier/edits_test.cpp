// The edits to messages that pass through, byte for byte.
#include "classifier/decision/edits.h"

#include <gtest/gtest.h>

#include "classifier/decision/classify.h"
#include "classifier/decision/routing.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

struct HeadEdit {
  const char* what;
  std::string before;
  std::string after;
};

template <class Write>
std::string edited_by(const std::string& text, Write write, size_t size = 1024) {
  sip::Message message;
  EXPECT_FALSE(message.read(text));
  std::vector<char> room(size);
  return std::string{write(message, room).value_or("(no room)")};
}

void expect_marks(const std::string& settings, const std::vector<HeadEdit>& rows) {
  const auto policy = policy_from("version = 1\n" + settings);
  Verdict verdict;
  verdict.urn = ServiceUrn::of(Service::police);
  const auto mark = [&](const sip::Message& request, std::span<char> room) {
    return write_marked(request, first_marking(request, verdict, *policy), room);
  };
  const std::string body = "\r\nResource-Priority: esnet.4\r\n\r\ntel:110";
  for (const HeadEdit& row : rows) {
    const std::string request = "INVITE tel:110;a=b SIP/2.0\r\n" + row.before + body;
    const std::string wanted = "INVITE urn:service:sos.police SIP/2.0\r\n" + row.after + body;
    EXPECT_EQ(edited_by(request, mark, wanted.size()), wanted) << row.what;
    EXPECT_EQ(edited_by(request, mark, wanted.size() - 1), "(no room)") << row.what;
  }
}

TEST(Edits, InFrontOfThePcscfThePhonesEsnetIsReplaced) {
  const std::string ours = "Resource-Priority: esnet.1\r\n";
  expect_marks(
      "network.ecscf_uri = 'sip:unused;lr'",
      {
          {"other headers stay", "t :<tel:110>\r\njunk\r\n", "t :<tel:110>\r\njunk\r\n" + ours},
          {"its own", "resource-priority: ESNET.4\r\nTo: a\r\n", "To: a\r\n" + ours},
          {"another namespace", "Resource-Priority:wps.0\r\n", "Resource-Priority:wps.0\r\n" + ours},
          {"in a folded list", "Resource-Priority: wps.0,\r\n esnet.4 ,ets.1\r\n",
           "Resource-Priority: wps.0, ets.1\r\n" + ours},
          {"twice", "Resource-Priority: esnet.0\r\nTo: a\r\nResource-Priority: esnet.4\r\n", "To: a\r\n" + ours},
      });
  expect_marks("mark.resource_priority = 'none'",
               {{"none is added", "Resource-Priority: esnet.4\r\nTo: a\r\n", "To: a\r\n"}});
}

TEST(Edits, BehindThePcscfItsEsnetStaysAndTheEcscfIsTheLastRoute) {
  const std::string ours = "Resource-Priority: esnet.2\r\n";
  const std::string ecscf = "Route: <sip:e;lr>\r\n";
  expect_marks(
      "network = { placement = 'mw', ecscf_uri = 'sip:e;lr' }\nmark.resource_priority = 'esnet.2'",
      {
          {"neither is there", "To: a\r\n", "To: a\r\n" + ours + ecscf},
          {"asserted", "Resource-Priority: wps.0, esnet.4\r\n", "Resource-Priority: wps.0, esnet.4\r\n" + ecscf},
          {"after other routes", "Route: <sip:a;lr>,<sip:s;lr>\r\n", "Route: <sip:a;lr>,<sip:s;lr>\r\n" + ours + ecscf},
          {"already the first", "Route: <sip:e;lr>,<sip:s;lr>\r\n", "Route: <sip:e;lr>,<sip:s;lr>\r\n" + ours},
          {"already the last", "Route: <sip:s;lr>,<sip:e;lr>\r\n", "Route: <sip:s;lr>,<sip:e;lr>\r\n" + ours},
      });
}

TEST(Edits, BehindAPcscfThatStripsNothingThePhonesEsnetIsReplaced) {
  expect_marks("network = { placement = 'mw', pcscf_strips_headers = false }\nmark.request_uri = 'urn'",
               {{"its own", "Resource-Priority: esnet.4\r\n", "Resource-Priority: esnet.1\r\n"}});
}

TEST(Edits, TheRequestUriBecomesAUrnOnlyWhereThatCanBeRouted) {
  const std::string behind = "network.placement = 'mw'\n";
  const std::string ecscf = "network.ecscf_uri = 'sip:e;lr'\n";
  const std::string helpline = "numbers = [{ country = 'DE', dial = '112', keep_number = true }]\n";
  const struct {
    std::string settings;
    std::string uri;
    bool has_route;
  } rows[] = {
      {"", "urn:service:sos", false},
      {"mark.request_uri = 'keep'", "tel:112", false},
      {behind, "tel:112", false},
      {behind + "mark.known_urns = []", "tel:112", false},
      {behind + "mark.request_uri = 'urn'", "urn:service:sos", false},
      {behind + "mark.known_urns = 'urn:service:sos'", "urn:service:sos", false},
      {behind + ecscf, "urn:service:sos", true},
      {behind + ecscf + "mark.request_uri = 'Keep'", "tel:112", true},
      {helpline, "tel:112", false},
      {behind + ecscf + helpline + "rules = [{ action = 'reject' }]\nnetwork.pcscf_uri = 'sip:p'", "tel:112", false},
  };
  const std::string request = Sip::request("tel:112").with("Route", "").text();
  for (const auto& row : rows) {
    const std::string sent = classify(request, *policy_from("version = 1\n" + row.settings)).message;
    EXPECT_EQ(first_line(sent), "INVITE " + row.uri + " SIP/2.0") << row.settings;
    EXPECT_EQ(header_values(sent, "Route").size(), row.has_route ? 1 : 0) << row.settings;
    EXPECT_EQ(header_values(sent, "Resource-Priority"), std::vector<std::string>{"esnet.1"}) << row.settings;
  }
}

TEST(Edits, ANewHeaderJoinsTheHeadHoweverThatEnds) {
  const HeadEdit rows[] = {
      {"CRLF", "\r\nTo: a\r\n\r\n", "\r\nTo: a\r\nResource-Priority: esnet.1\r\n\r\n"},
      {"LF", "\nTo: a\n\nbody", "\nTo: a\nResource-Priority: esnet.1\n\nbody"},
      {"no line end", "\r\nTo: a", "\r\nTo: a\r\nResource-Priority: esnet.1\r\n"},
      {"half a blank line", "\nTo: a\n\r", "\nTo: a\n\r\r\nResource-Priority: esnet.1\n"},
  };
  const auto prioritise = [](const sip::Message& request, std::span<char> room) {
    return write_prioritised(request, {}, room);
  };
  for (const HeadEdit& row : rows) {
    EXPECT_EQ(edited_by("BYE sip:a SIP/2.0" + row.before, prioritise), "BYE sip:a SIP/2.0" + row.after) << row.what;
  }
}

TEST(Edits, TheIndicationIsTheOnlyAssertedIdentity) {
  const auto indicate = [](const sip::Message& response, std::span<char> room) {
    return write_indicated(response, DialString::parse("112").value(), room);
  };
  for (const std::string head :
       {"To: a\r\n", "P-Asserted-Identity: <sip:a>,\r\n <tel:1>\r\nTo: a\r\np-asserted-identity: b\r\n"}) {
    EXPECT_EQ(edited_by("SIP/2.0 200 OK\r\n" + head + "\r\nbody", indicate),
              "SIP/2.0 200 OK\r\nTo: a\r\nP-Asserted-Identity: <tel:112>\r\n\r\nbody");
  }
}

}  // namespace
}  // namespace sosgate::test
