// Finding requests in TCP streams that were met in the middle, have holes, or carry something else for a while.
#include <gtest/gtest.h>

#include "tests/dataplane/tcp_segments.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

class TcpPickup : public testing::Test {
 protected:
  void TearDown() override { rig.check_balance(); }

  // Each verdict's Call-ID, with a question mark if it was not enforced.
  static std::string verdicts_of(const Rig& of) {
    std::string all;
    for (const VerdictEvent& event : of.verdicts) {
      all.append(event.call_id.view()).append(event.enforced ? " " : "? ");
    }
    return all;
  }

  // A keep-alive, which says where the core stands.
  void hear_core() { rig.send(Side::core, bare_segment(path.reversed(), UINT32_MAX, "\r\n")); }

  Rig rig;
  Path path = Path::uplink();
  const std::string tls_record{"\x17\x03\x03\x01\x05hello"};
};

TEST_F(TcpPickup, BytesThatLookLikeTlsDoNotBlindIt) {
  shake_hands(rig, path);
  uint32_t seq = 1;
  for (const std::string& bytes : {ordinary_invite("a"), tls_record, invite_to_mark("b")}) {
    rig.send(Side::access, bare_segment(path, seq, bytes));
    seq += bytes.size();
  }
  const Path other = Path::uplink(true);
  rig.send(Side::access, bare_segment(other, 1, tls_record) + bare_segment(other, 11, invite_to_mark("c")));
  rig.wait(std::chrono::seconds{1});
  EXPECT_EQ(verdicts_of(rig), "b c? ");
}

TEST_F(TcpPickup, NoRequestInABodyOfUnknownExtentIsEdited) {
  hear_core();
  const std::string rest_of_body = "text\r\n" + invite_to_reject("a") + invite_to_reject("b");
  const Frames frames = segments_of(path, rest_of_body, 1400);
  rig.send(Side::access, frames);
  EXPECT_EQ(rig.take(Side::core), frames);
  rig.send(Side::access, bare_segment(path, 1 + rest_of_body.size(), invite_to_reject("c")));
  EXPECT_EQ(verdicts_of(rig), "a? b? c ");
}

TEST_F(TcpPickup, KeepAlivesLeaveBothDirectionsAtABoundary) {
  rig.send(Side::access, bare_segment(path, 1, "\r\n\r\n"));
  rig.send(Side::core, bare_segment(path.reversed(), 1, "\r\n", ack_only, 5));
  rig.send(Side::access, bare_segment(path, 5, invite_to_reject("a"), ack_only, 3));
  EXPECT_EQ(verdicts_of(rig), "a ");
}

// On a busy trunk, the core's data comes before its answer to the probe.
TEST_F(TcpPickup, AWaitingRequestGetsIts380IfTheCoreIsFirstHeardWithAMessage) {
  const std::string response = Sip::request("sip:a@b").call("earlier").response(486).text();
  const auto repeated = static_cast<uint32_t>(1 - response.size());
  uint16_t port = 10000;
  for (const auto& [seq, bytes, action] : {std::tuple{1U, response, Action::reject},
                                           {repeated, response, Action::reject},
                                           {1U, std::string{"a=the rest of a body\r\n"}, Action::mark}}) {
    const Path from = Path::uplink(false, 7, ++port);
    rig.send(Side::access, bare_segment(from, 1, invite_to_reject(std::to_string(port))));
    ASSERT_EQ(rig.verdicts.size(), port - 10001);
    rig.take(Side::access);
    rig.send(Side::core, bare_segment(from.reversed(), seq, bytes));
    ASSERT_EQ(rig.verdicts.size(), port - 10000);
    EXPECT_EQ(rig.verdicts.back().verdict.action, action) << seq;
    EXPECT_TRUE(rig.verdicts.back().enforced) << seq;

    std::string arrived;
    Host host;
    for (const std::string& frame : rig.take(Side::access)) {
      arrived += host.receive(frame).value().datagram.substr(20);
    }
    EXPECT_TRUE(arrived.starts_with(action == Action::reject ? bytes + "SIP/2.0 380 " : bytes)) << arrived;
  }
}

TEST_F(TcpPickup, SegmentsThatOvertakeTheFirstWaitIfTheReceiverHasBeenHeard) {
  hear_core();
  const Frames frames = segments_of(path, invite_to_reject("a"), 1400);
  rig.send(Side::access, {frames[1], frames[0]});
  EXPECT_EQ(verdicts_of(rig), "a ");
}

TEST_F(TcpPickup, ARequestInBytesFromBeforeThePickUpIsReported) {
  const std::string early = ordinary_invite("a") + invite_to_mark("b");
  rig.send(Side::access, bare_segment(path, 1 + early.size(), ordinary_invite("c")) + bare_segment(path, 1, early));
  EXPECT_EQ(verdicts_of(rig), "b? ");
}

TEST_F(TcpPickup, ARequestWhoseHeadNeverEndsIsReported) {
  shake_hands(rig, path);
  rig.send(Side::access, bare_segment(path, 1, invite_to_mark("a").substr(0, 900), 0x5011));
  EXPECT_EQ(verdicts_of(rig), "a? ");
}

TEST_F(TcpPickup, ARequestInASynIsReported) {
  rig.send(Side::access, bare_segment(path, 0, invite_to_mark("a"), 0x5002));
  EXPECT_EQ(verdicts_of(rig), "a? ");
}

TEST_F(TcpPickup, TheEditsOfAClosedConnectionDoNotApplyToTheNextOnItsPorts) {
  shake_hands(rig, path);
  const uint32_t end = 1 + as_marked(invite_to_mark("a")).size();
  rig.send(Side::access, bare_segment(path, 1, invite_to_mark("a"), 0x5011));
  rig.send(Side::core, bare_segment(path.reversed(), 1, "", 0x5011, end + 1));
  rig.take(Side::core);
  const Frames next = bare_segment(path, 900'000'000, ordinary_invite("b"));
  rig.send(Side::access, next);
  EXPECT_EQ(rig.take(Side::core), next);
}

TEST_F(TcpPickup, ACaptureIsEditedThoughItsCoreAcknowledgesTheStreamAsItWas) {
  Rig capture{small_settings(), 4096, true};
  const uint32_t second = 1 + invite_to_reject("a").size();
  capture.send(Side::access, bare_segment(path, 1, invite_to_reject("a")) +
                                 bare_segment(path.reversed(), 1, "", ack_only, second) +
                                 bare_segment(path, second, invite_to_mark("b")));
  EXPECT_EQ(verdicts_of(capture), "a b ");
  capture.check_balance();
}

TEST_F(TcpPickup, ACaptureWithoutAcknowledgementsIsEditedPastTheWindow) {
  Rig capture{small_settings(), 4096, true};
  capture.send(Side::access, bare_segment(path, 0, "", 0x5002) + bare_segment(path.reversed(), 0, "", 0x5012));
  std::string stream;
  for (int call = 0; call < 50; ++call) {
    stream += invite_to_mark(std::to_string(call));
  }
  capture.send(Side::access, segments_of(path, stream, 1400));
  const auto starts_request = [](const std::string& frame) { return frame.find("INVITE urn:") != npos; };
  EXPECT_EQ(std::ranges::count_if(capture.take(Side::access), starts_request), 50);
  capture.check_balance();
}

}  // namespace
}  // namespace sosgate::test
