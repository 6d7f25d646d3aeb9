// Several readers have a fast path for the usual spelling. Each is held against the slow path, which the same text
// takes after a change that means nothing.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/decision/location.h"
#include "classifier/decision/request.h"
#include "classifier/prefilter/watchlist.h"
#include "classifier/sip/framer.h"
#include "classifier/sip/party.h"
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

RC_GTEST_PROP(FastPath, AStartLine, ()) {
  for (int each = 0; each < tries; ++each) {
    const std::string text =
        near_one_of({"INVITE tel:112 SIP/2.0\r\n",
                     "REGISTER sip:" + std::string(*rc::gen::inRange(30, 80), 'h') + " SIP/2.0\r\n",
                     "ACK sip:a SIP/2.0\r\n", "BYE sip:a SIP/2.0\r\n", "CANCEL sip:a SIP/2.0\r\n",
                     "REGISTERS sip:a SIP/2.0\r\n", "SIP/2.0 200 OK\r\n",
                     "SIP/2.0 699 " + std::string(18, 'r') + "\r\n"}) +
        std::string(64, 'x');
    const std::string after_keep_alive = "\r\n" + text;
    const sip::StartLine quick = sip::read_start_line(text);
    const sip::StartLine slow = sip::read_start_line(after_keep_alive);
    RC_ASSERT(quick.kind == slow.kind && quick.method == slow.method && quick.status == slow.status);
    RC_ASSERT(quick.method_name == slow.method_name && quick.uri == slow.uri);
    RC_ASSERT(!(quick.is_request() || quick.is_response()) || quick.end + 2 == slow.end);
  }
}

std::string describe(const sip::HostPort& place) {
  return fmt::format("{}|{}", place.host, place.port ? *place.port : -1);
}

RC_GTEST_PROP(FastPath, AParty, ()) {
  const auto parts_of = [](const sip::Party& party) {
    return fmt::format("{}|{}|{}|{}|{}|{}", party.uri, static_cast<int>(party.scheme), party.user,
                       describe(party.place), party.uri_parameters, party.parameters);
  };
  for (int each = 0; each < 2 * tries; ++each) {
    const std::string item = near_one_of({"<sip:+43@ims.example>", "<sip:a@[2001:db8::7]:6200;sos>;expires=5",
                                          "<sip:a@h:6553>", "<sip:a@h;lr?x=y>", "<tel:+43>;tag=1"});
    RC_ASSERT(parts_of(sip::split_party(item)) == parts_of(sip::split_any_party(item)));
  }
}

RC_GTEST_PROP(FastPath, ASentBy, ()) {
  for (int each = 0; each < tries; ++each) {
    const std::string rest = near_one_of({"host;branch=z", "10.0.0.1:6553;rport", "[2001:db8::7]:1;keep"});
    const std::string usual = "SIP/2.0/UDP " + rest;
    const std::string spaced = "SIP / 2.0/UDP " + rest;
    RC_ASSERT(describe(sip::split_via(usual).sent_by) == describe(sip::split_via(spaced).sent_by));
    RC_ASSERT(sip::split_via(usual).parameters == sip::split_via(spaced).parameters);
  }
}

RC_GTEST_PROP(FastPath, ANumberAtTheEndOfAText, ()) {
  for (int each = 0; each < tries; ++each) {
    const std::string digits = near_one_of({"9", "600000", "98765432"});
    RC_ASSERT(number_at_end("Expires:" + digits, digits.size()) ==
              (digits.size() <= 8 ? parse_number<uint32_t>(digits) : std::nullopt));
  }
}

RC_GTEST_PROP(FastPath, TheCell, ()) {
  const auto read = [](const std::string& value, const std::string& line_after) {
    const std::string text = "INVITE tel:112 SIP/2.0\r\nP-Access-Network-Info: " + value + "\r\n" + line_after + "\r\n";
    sip::Message message;
    RC_ASSERT(!message.read(text));
    const Location found = locate(message, example_policy());
    return found.plmn.text() + std::string{found.country.code()} + std::string{name(found.access)} +
           std::string{name(found.source)};
  };
  for (int each = 0; each < tries; ++each) {
    const std::string value = near_one_of(
        {"3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=262011A2B0000C3D", "3gpp-NR;utran-cell-id-3gpp=3102600000a1000000b01"});
    RC_ASSERT(read(value, "") == read(value, "P-Access-Network-Info:\r\n"));
  }
}

RC_GTEST_PROP(FastPath, AnInstance, ()) {
  for (int each = 0; each < tries; ++each) {
    const std::string parameters =
        near_one_of({";+sip.instance=\"<urn:gsma:imei:1-2-0>\";video", ";+sip.instance=\"<urn:uuid:1>\""});
    RC_ASSERT(instance_of(sip::Party{.parameters = parameters}) ==
              sip::find_parameter(parameters, "+sip.instance").value_or(""));
  }
}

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
