// Several readers have a fast path for the usual spelling. Each is held against the slow path, which the same text
// takes after a change that means nothing.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/decision/location.h"
#include "classifier/decision/request.h"
#include "classifier/prefilter/watchlist.h"
#include "classifier/sip/framer.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

// One of these, with up to two pieces of syntax put in or written over it.
std::string near_one_of(const std::vector<std::string>& usual) {
  const auto any_size = [](auto generator) { return *rc::gen::resize(100, std::move(generator)); };
  std::string text = any_size(rc::gen::elementOf(usual));
  for (int changes = any_size(rc::gen::inRange(0, 3)); changes != 0; --changes) {
    const auto piece =
        any_size(rc::gen::element<std::string>("", " ", "\t", ";", ",", "=", ":", "\"", "\\", "<", ">", "@", "/", "0",
                                               "7", "a", "G", "\xff", ";rport", ";received=1", ";branch=b"));
    text.replace(any_size(rc::gen::inRange<size_t>(0, text.size() + 1)), any_size(rc::gen::inRange(0, 2)), piece);
  }
  return text;
}

// So that each case of a property tries many texts.
constexpr int tries = 20;

RC_GTEST_PROP(FastPath, TheBranchOfAResponse, ()) {
  for (int each = 0; each < tries; ++each) {
    const std::string lines = near_one_of({"Via: SIP/2.0/UDP 192.0.2.1:6100;rport=6100;branch=z9hG4bK1.0",
                                           "v:SIP/2.0/TCP [::1];branch=z9hG4bK;i=1,SIP/2.0/UDP h;branch=b"}) +
                              "\r\n\r\n" + std::string(150, 'x');
    const std::string text = "SIP/2.0 200 OK\r\n" + lines;
    sip::Message message;
    RC_ASSERT(!message.read(text));
    const std::string_view branch = sip::kernels().find_branch(lines);
    const sip::TopVia top{message};
    RC_ASSERT(branch.empty() || top.via.sent_by.host.empty() || std::string{branch} == std::string{top.branch});
  }
  RC_ASSERT(sip::kernels().find_branch("Via: SIP/2.0/UDP h;rport;branch=z9\r\n\r\n") == "z9");
}

TEST(FastPath, ALongNumberIsOrdinaryOnlyIfNoListPatternOrPrefixStartsSo) {
  const auto policy = policy_from(example_policy_text() + R"(
[[numbers]]
country = "DE"
dial = ["+498001110111", "55512345"]
[[numbers]]
country = "DE"
pattern = '77\d{9}'
)");
  for (const char* uri : {"tel:+498001110111", "sip:55512345@host", "tel:55512345", "tel:+49800111-0111;x",
                          "tel:77123456789", "sip:*6755512345@host"}) {
    EXPECT_TRUE(could_be_emergency(uri, *policy)) << uri;
  }
  for (const char* uri : {"tel:+498001110112", "sip:555123456@host", "tel:7712345678", "tel:+4315550123"}) {
    EXPECT_FALSE(could_be_emergency(uri, *policy)) << uri;
  }
}

TEST(FastPath, ACellIdWithoutANetworkStillTellsTheAccess) {
  const std::string text =
      Sip::request("tel:112")
          .with("P-Access-Network-Info", "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=" + std::string(18, '0'))
          .text();
  sip::Message message;
  ASSERT_FALSE(message.read(text));
  EXPECT_EQ(locate(message, example_policy()).access, Access::five_gs);
  EXPECT_FALSE(locate(message, example_policy()).is_known());
}

RC_GTEST_PROP(FastPath, TheContentLength, ()) {
  const auto frame = [](std::string_view text, size_t step) {
    sip::Framer framer;
    framer.begin_message();
    size_t taken = 0;
    while (taken < text.size() && framer.is_in_message()) {
      taken += framer.consume(text.substr(taken, step));
    }
    return std::tuple{taken, framer.is_lost(), framer.saw_length(), framer.body_left()};
  };
  for (int each = 0; each < tries; ++each) {
    const std::string text = "INVITE sip:" + std::string(60, 'a') + " SIP/2.0\r\n" +
                             near_one_of({"Content-Length: 4\r\n\r\n", "l: 4\r\ncontent-length: 4\r\nTo: a\r\n\r\n",
                                          "Content-Length: 12345678\r\n\r\n"}) +
                             "body and more";
    RC_ASSERT(frame(text, text.size()) == frame(text, 1));
  }
}

TEST(FastPath, AWatchedCellIsFlaggedUntilItIsFoundUnused) {
  Watchlist watchlist;
  watchlist.add_call({.hop = 70});
  watchlist.add_emergency_registration({.expires = 100, .hop = 70}, 0);
  watchlist.remove_call({.hop = 70});
  EXPECT_FALSE(watchlist.may_be_watched(71));
  const auto is_flagged_after_sweep = [&](uint32_t now) {
    for (size_t part = 0; part < Watchlist::parts; ++part) {
      watchlist.sweep(part, now);
    }
    return watchlist.may_be_watched(70);
  };
  EXPECT_TRUE(is_flagged_after_sweep(99));
  EXPECT_FALSE(is_flagged_after_sweep(100));
  watchlist.add_call({.hop = 70});
  EXPECT_TRUE(is_flagged_after_sweep(100));
}

}  // namespace
}  // namespace sosgate::test
