// Changing a message's length and nothing else (RFC 3261 7.3.1, 7.3.3).
#include "classifier/sip/respell.h"

#include <gtest/gtest.h>

#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

std::string respelled(const std::string& message, ptrdiff_t change) {
  std::array<char, sip::max_respelled_size> room{};
  return std::string{sip::respell(message, change, room).value_or("(unchanged)")};
}

const std::string bye_line = "BYE sip:a SIP/2.0\r\n";
const std::string bye =
    bye_line + "From: a \r\nVia: b\r\nCSeq:  1 BYE\r\nSubject: \r\nCONTENT-LENGTH: 6\r\n\r\nTo: a\n";

TEST(Respell, ChangesOnlyNamesAndTheSpacesBeforeValues) {
  EXPECT_EQ(respelled(bye, -1), replaced(bye, "From: a", "From:a"));
  EXPECT_EQ(respelled(bye, -3), replaced(bye, "From: a", "f: a"));
  EXPECT_EQ(respelled(bye, -1000), bye_line + "f:a \r\nVia:b\r\nCSeq:1 BYE\r\nSubject: \r\nl:6\r\n\r\nTo: a\n");
  EXPECT_EQ(respelled(bye, 3), replaced(bye, ": 6", ":    6"));
}

TEST(Respell, ShortensTheViasOfAResponseToo) {
  const std::string status_line = "SIP/2.0 200 OK\r\n";
  EXPECT_EQ(respelled(status_line + "Via: a\r\nVia: b\r\nl:0\r\n\r\n", -100),
            status_line + "v:a\r\nv:b\r\nl:0\r\n\r\n");
}

TEST(Respell, GivesExactlyTheChangeThatIsAskedForUpToItsLimits) {
  for (ptrdiff_t change = -30; change < 1100; ++change) {
    if (change != 0) {
      ASSERT_EQ(std::ssize(respelled(bye, change)) - std::ssize(bye), std::clamp<ptrdiff_t>(change, -21, 999));
    }
  }
  const auto of_size = [](size_t size) { return Sip::request("tel:1", "BYE").body(std::string(size, 'b')).text(); };
  EXPECT_EQ(respelled(of_size(1500), 1000).size(), sip::max_padded_size);
  EXPECT_EQ(respelled(of_size(3000), 1000), "(unchanged)");
  EXPECT_EQ(respelled(of_size(sip::max_respelled_size), -1), "(unchanged)");
}

TEST(Respell, LeavesAloneWhatIsNotPlainlySafe) {
  for (const char* rest : {"Via: a\r\n b\r\nl: 0\r\n\r\n", "Via: a\nl: 0\n\n", "Via : a\r\nl: 0\r\n\r\n",
                           "Via: a\r\n\r\n", "l: 0\r\nl: 0\r\n\r\n", "l: 1\r\n\r\n", "l: 0\r\n\r\nmore", "l: 0\r\n",
                           "Via: a\rb\r\nl: 0\r\n\r\n", "no header\r\nl: 0\r\n\r\n", "Identity: a\r\nl: 0\r\n\r\n"}) {
    EXPECT_EQ(respelled(bye_line + rest, 5), "(unchanged)") << rest;
    EXPECT_EQ(respelled(bye_line + rest, -5), "(unchanged)") << rest;
  }
  EXPECT_EQ(respelled("GET / HTTP/1.1\r\nContent-Length: 0\r\n\r\n", -5), "(unchanged)");
}

}  // namespace
}  // namespace sosgate::test
