// The first line of a message (RFC 3261 7.1, 7.2).
#include "classifier/sip/start_line.h"

#include <gtest/gtest.h>

#include <string>
#include <tuple>

namespace sosgate::test {
namespace {

using LineKind = sip::StartLine::Kind;

struct WholeLine {
  std::string_view text;
  std::string_view uri;
  sip::Method method;
  uint16_t status = 0;
};

constexpr WholeLine whole_lines[] = {
    {"INVITE urn:service:sos SIP/2.0\r\n", "urn:service:sos", sip::Method::invite},
    {"INVITE tel:112 SIP/2.0\n", "tel:112", sip::Method::invite},
    {"INVITE  tel:112\tsip/2.0  \r\n", "tel:112", sip::Method::invite},
    {"\r\n\r\nACK sip:a@b SIP/2.0\r\n", "sip:a@b", sip::Method::ack},
    {"CANCEL sip:a@b SIP/2.0\r\n", "sip:a@b", sip::Method::cancel},
    {"BYE sip:a@b SIP/2.0\r\n", "sip:a@b", sip::Method::bye},
    {"REGISTER sip:b SIP/2.0\r\n", "sip:b", sip::Method::register_},
    {"PRACK sip:a@b SIP/2.0\r\n", "sip:a@b", sip::Method::prack},
    {"PUBLISH sip:a@b SIP/2.0\r\n", "sip:a@b", sip::Method::other},
    {"MESSAGE sip:a@b SIP/2.0\r\n", "sip:a@b", sip::Method::other},
    {"SIP sip:a@b SIP/2.0\r\n", "sip:a@b", sip::Method::other},
    {"register sip:b SIP/2.0\r\n", "sip:b", sip::Method::other},
    {"x-.!%*_+`'~9 sip:b SIP/2.0\r\n", "sip:b", sip::Method::other},
    {"SIP/2.0 100 Trying\r\n", "", sip::Method::none, 100},
    {"SIP/2.0 699 \r\n", "", sip::Method::none, 699},
    {"\nsip/2.0  380\n", "", sip::Method::none, 380},
};

TEST(StartLine, GivesItsPartsAndItsEnd) {
  for (const WholeLine& row : whole_lines) {
    const std::string text = std::string{row.text} + "Via: x\r\n";
    const sip::StartLine line = sip::read_start_line(text);
    const LineKind kind = row.status == 0 ? LineKind::request : LineKind::response;
    EXPECT_EQ(std::tuple(line.kind, line.method, line.uri, line.status, size_t{line.end}),
              std::tuple(kind, row.method, row.uri, row.status, row.text.size()))
        << row.text;
  }
}

TEST(StartLine, EveryPrefixIsIncomplete) {
  for (const WholeLine& row : whole_lines) {
    for (size_t size = 0; size < row.text.size(); ++size) {
      EXPECT_EQ(sip::read_start_line(row.text.substr(0, size)).kind, LineKind::incomplete) << row.text << size;
    }
  }
}

TEST(StartLine, AnythingElseIsMalformed) {
  for (const char* text :
       {"GET / HTTP/1.1\r\n", "HTTP/1.1 200 OK\r\n", "INVITE tel:112\r\n", "INVITE SIP/2.0\r\n",
        "INVITE tel:112 SIP/7.0\r\n", "INVITE tel:112 SIP/2.01\r\n", "INVITE tel:1 12 SIP/2.0\r\n",
        " INVITE tel:112 SIP/2.0\r\n", "INVITE tel:112 SIP/2.0\rVia", "Via: SIP/2.0/UDP a\r\n", "SIP/2.0 99 Low\r\n",
        "SIP/2.0 099 Low\r\n", "SIP/2.0 700 High\r\n", "SIP/2.0 2000 OK\r\n", "\x16\x03\x01", "\xff"}) {
    EXPECT_EQ(sip::read_start_line(text).kind, LineKind::malformed) << text;
  }
}

TEST(StartLine, IsNotAwaitedPastItsLimit) {
  const auto kind_at = [](size_t size) {
    return sip::read_start_line("INVITE sip:" + std::string(size - 21, 'a') + " SIP/2.0\r\n").kind;
  };
  EXPECT_EQ(kind_at(sip::max_start_line), LineKind::request);
  EXPECT_EQ(kind_at(sip::max_start_line + 1), LineKind::too_long);
}

}  // namespace
}  // namespace sosgate::test
