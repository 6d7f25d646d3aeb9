// Header values and URIs (RFC 3261 19.1, 20, 25.1).
#include "classifier/sip/values.h"

#include <gtest/gtest.h>

#include <string>
#include <tuple>

#include "classifier/sip/uri.h"

namespace sosgate::test {
namespace {

TEST(Values, CommasSeparateItemsOutsideQuotesAndBrackets) {
  const std::pair<std::string, const char*> rows[] = {
      {"a, b ,c", "a|b|c|"},
      {",a,,\r\n b,", "a|b|"},
      {"a\r\nTo: other\r\nRoute: b", "a|b|"},
      {R"("x, y" <sip:a,b@c>, d)", R"("x, y" <sip:a,b@c>|d|)"},
      {R"("x\", y", d)", R"("x\", y"|d|)"},
      {R"("x\\", d)", R"("x\\"|d|)"},
      {R"("never closed, d)", R"("never closed|d|)"},
      {R"("ends in \)", R"("ends in \|)"},
      {"<never closed, <d>", "<never closed|<d>|"},
  };
  for (const auto& [value, wanted] : rows) {
    const std::string text = "BYE sip:a SIP/2.0\r\nRoute: " + value + "\r\n\r\n";
    sip::Message message;
    ASSERT_FALSE(message.read(text));
    std::string found;
    for (sip::Items items{message, sip::Header::route}; const auto item = items.next();) {
      found.append(*item) += '|';
    }
    EXPECT_EQ(found, wanted);
  }
}

TEST(Values, AnAddressHasAUriAndMayHaveATag) {
  const struct {
    const char *value, *uri, *tag;
  } rows[] = {
      {"<sip:a@b>;tag=1", "sip:a@b", "1"},
      {R"("112"<tel:112;phone-context=b>)", "tel:112;phone-context=b", ""},
      {"Some Name <sip:a@b> ; x ;\r\n TAG = 1", "sip:a@b", "1"},
      {"sip:a@b;tag=1", "sip:a@b", "1"},
      {"<sip:a@b;tag=1>", "sip:a@b;tag=1", ""},
      {R"("<x>;tag=1" <sip:a@b>)", "sip:a@b", ""},
      {R"(<sip:a@b>;x=";tag=1")", "sip:a@b", ""},
      {"<sip:a@b>;tagged=1;xtag=2", "sip:a@b", ""},
      {R"("never closed <sip:a@b>;tag=1)", "sip:a@b", "1"},
      {"<sip:a@b;tag=1", "sip:a@b", "1"},
      {"", "", ""},
  };
  for (const auto& row : rows) {
    const sip::NameAddress address = sip::split_name_address(row.value);
    EXPECT_EQ(address.uri, row.uri) << row.value;
    EXPECT_EQ(address.tag(), row.tag) << row.value;
  }
}

TEST(Values, AViaHasAHostUnlessItIsMalformed) {
  const struct {
    const char *item, *host;
    int port;
  } rows[] = {
      {"SIP/2.0/UDP 192.0.2.1:6100;branch=a", "192.0.2.1", 6100},
      {"SIP/2.0/TCP phone.example", "phone.example", 5060},
      {"SIP/2.0/UDP [2001:db8::1]:65535", "[2001:db8::1]", 65535},
      {"SIP/2.0/UDP [2001:db8::1:6100];rport", "[2001:db8::1:6100]", 5060},
      {"SIP / 2.0\r\n / UDP\r\n host : 7 ; branch=a", "host", 7},
      {"SIP/2.0/UDP host:65536", "", 5060},
      {"SIP/2.0/UDP host:0", "", 5060},
      {"SIP/2.0/UDP;branch=a", "", 5060},
      {"host:5060", "", 5060},
  };
  for (const auto& row : rows) {
    const sip::Via via = sip::split_via(row.item);
    EXPECT_EQ(via.sent_by.host, row.host) << row.item;
    EXPECT_EQ(via.port(), row.port) << row.item;
  }
}

TEST(Values, ACSeqNeedsANumberAndAMethod) {
  using enum sip::Method;
  const std::tuple<const char*, uint32_t, sip::Method> rows[] = {
      {"1 INVITE", 1, invite}, {"0009\r\n ACK", 9, ack}, {"4294967295 INFO", UINT32_MAX, other},
      {"INVITE", 0, none},     {"7", 0, none},           {"", 0, none},
  };
  for (const auto& [value, number, method] : rows) {
    const sip::CSeq cseq = sip::split_cseq(value);
    EXPECT_EQ(std::tuple(cseq.number, cseq.method), std::tuple(number, method)) << value;
  }
}

TEST(Uri, HasAUserAHostAndParameters) {
  const struct {
    std::string_view text, user, host, parameters;
  } rows[] = {
      {"sip:110@ims.example", "110", "ims.example", ""},
      {"SIPS:110:secret@ims.example:5061;lr;sos?subject=x", "110", "ims.example", "lr;sos"},
      {"sip:110;phone-context=a@b;user=phone", "110", "b", "user=phone"},
      {"sip:[2001:db8::1]:5060;lr", "", "[2001:db8::1]", "lr"},
      {"sip:1.1.0", "", "1.1.0", ""},
      {"TEL:%31-10;phone-context=ims.example", "%31-10", "", ""},
      {"tel:110@ims.example;user=phone", "110", "ims.example", ""},
      {"mailto:110@ims.example", "", "", ""},
      {"sip:", "", "", ""},
  };
  for (const auto& row : rows) {
    const sip::Uri uri = sip::split_uri(row.text);
    EXPECT_EQ(std::tuple(uri.user, uri.host(), uri.parameters), std::tuple(row.user, row.host, row.parameters));
  }
}

TEST(Uri, IsSafeToWriteOnlyIfItCannotLeaveItsBrackets) {
  EXPECT_TRUE(sip::is_safe_sip_uri("sip:term@[2001:db8::1]:5060;lr"));
  for (const char* text :
       {"", "sip:", "sip:a@", "tel:1@a", "sip:a>", "sip:a b", "sip:a\r\nX:y", "sip:\"a", "sip:\xc3\xa4"}) {
    EXPECT_FALSE(sip::is_safe_sip_uri(text)) << text;
  }
}

}  // namespace
}  // namespace sosgate::test
