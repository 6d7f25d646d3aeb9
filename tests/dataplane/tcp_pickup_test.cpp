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
