// IP fragments: in any order, repeated, overlapping, missing, and in floods.
#include <gmock/gmock.h>
#include <rapidcheck.h>

#include <random>

#include "tests/support/rig.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;

// Pieces that cover the datagram, with repeats and overlaps, in a random order.
Frames shatter(const Path& path, const std::string& datagram, uint32_t id, std::mt19937& random) {
  Frames frames;
  const size_t longest = 8 + random() % 170;
  for (size_t begin = 0; begin < datagram.size();) {
    const size_t end = std::min(begin + 8 * (4 + random() % longest), datagram.size());
    const size_t overlap = random() % 4 == 0 ? std::min<size_t>(begin, 8 * (random() % 4)) : 0;
    frames.insert(frames.end(), random() % 6 == 0 ? 2 : 1, path.fragment(17, datagram, begin - overlap, end, id));
    begin = end;
  }
  std::ranges::shuffle(frames, random);
  return frames;
}

TEST(FragmentProperty, OnlyTheEditedMessageCanBePutTogether) {
  Rig rig;
  uint32_t id = 0;
  EXPECT_TRUE(rc::check([&] {
    std::mt19937 random{*rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<uint32_t>()))};
    const Path path = Path::uplink(random() % 2 == 0);
    const auto cross = [&](const std::string& message) {
      Frames frames = shatter(path, path.udp(message), ++id, random);
      rig.send(Side::access, frames);
      rig.wait(2s);
      return frames;
    };

    const std::string invite = invite_to_mark(std::to_string(id));
    cross(invite);
    const auto marked = messages_in(rig.take(Side::core));
    RC_ASSERT(!marked.empty());
    RC_ASSERT(std::ranges::count(marked, as_marked(invite)) == std::ssize(marked));

    cross(invite_to_reject(std::to_string(id)));
    RC_ASSERT(messages_in(rig.take(Side::core)).empty());
    RC_ASSERT(first_line(messages_in(rig.take(Side::access)).at(0)) == "SIP/2.0 380 Alternative Service");
  }));
  rig.check_balance();
}

TEST(FragmentProperty, OrdinaryFragmentsLeaveAtOnceAndUnchanged) {
  Rig rig;
  uint32_t id = 0;
  EXPECT_TRUE(rc::check([&] {
    std::mt19937 random{*rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<uint32_t>()))};
    const Path path = Path::uplink(random() % 2 == 0);
    // Even the shortest first fragment has this request line.
    for (const std::string& frame : shatter(path, path.udp(Sip::request("tel:5").text()), ++id, random)) {
      rig.send(Side::access, {frame});
      RC_ASSERT(rig.take(Side::core) == Frames{frame});
    }
  }));
  rig.check_balance();
}

class Fragment : public testing::Test {
 protected:
  void TearDown() override { rig.check_balance(); }

  Rig rig;
  Path path = Path::uplink();
  Frames invite = path.sip(invite_to_mark("a"));
};

TEST_F(Fragment, AnIncompleteDatagramLeavesAsItCameWhenItsTimeIsUp) {
  rig.send(Side::access, {invite[0]});
  rig.wait(900ms);
  EXPECT_EQ(rig.take(Side::core), Frames{});
  rig.wait(200ms);
  EXPECT_EQ(rig.take(Side::core), Frames{invite[0]});
  EXPECT_EQ(rig.count(Counter::fragment_timeout), 1);
}

TEST_F(Fragment, ContradictingFragmentsAllLeaveUnchanged) {
  const Frames frames{invite[0], path.fragment(17, std::string(3000, 'x'), 800, 1600, 1), invite[1]};
  rig.send(Side::access, frames);
  EXPECT_EQ(rig.take(Side::core), frames);
  EXPECT_EQ(rig.count(Counter::fragment_conflict), 1);
}

TEST_F(Fragment, AnIdMayBeUsedAgainAtOnce) {
  const std::string second = invite_to_mark("b");  // Its last fragment is the same.
  const Frames again = path.sip(second);
  ASSERT_EQ(again[1], invite[1]);
  rig.send(Side::access, invite + Frames{again[1], again[0]} + path.sip(ordinary_invite("c")));
  EXPECT_THAT(messages_in(rig.take(Side::core)),
              ElementsAre(as_marked(invite_to_mark("a")), as_marked(second), ordinary_invite("c")));
}

TEST_F(Fragment, TheLargestDatagramThatCanGrowIsMarkedAndOneThatCannotPasses) {
  const auto of_size = [](const std::string& id, size_t size) {
    Sip request = Sip::request("tel:110").call(id).body(std::string(60000, 'x'));
    return request.body(std::string(60000 + size - request.text().size(), 'x')).text();
  };
  rig.send(Side::access, path.sip(of_size("a", 65400), 1) + path.sip(of_size("b", 65507), 2));
  EXPECT_TRUE(messages_in(rig.take(Side::core)) == (std::vector{as_marked(of_size("a", 65400)), of_size("b", 65507)}));
  EXPECT_EQ(rig.count(Counter::edit_failed), 1);
}

TEST_F(Fragment, AWrongChecksumIsNotMadeRight) {
  invite[1].back() = '?';
  rig.send(Side::access, invite);
  EXPECT_EQ(rig.take(Side::core), invite);
  EXPECT_EQ(rig.count(Counter::bad_checksum), 1);
}

TEST_F(Fragment, AFloodOfStrayFragmentsDoesNotDisplaceAWaitingEmergency) {
  rig.send(Side::access, {invite[0]});
  const std::string junk(65000, 'x');
  for (uint32_t id = 100; id < 1100; ++id) {
    const size_t at = id % 2 == 0 ? 1480 : 60000;
    const Frames stray{path.fragment(17, junk, at, at + 800, id)};
    rig.send(Side::access, stray);
    ASSERT_EQ(rig.take(Side::core), stray);
  }
  rig.send(Side::access, {invite[1]});
  EXPECT_THAT(messages_in(rig.take(Side::core)), ElementsAre(as_marked(invite_to_mark("a"))));
  EXPECT_GT(rig.count(Counter::fragment_table_full), 400);
}

TEST_F(Fragment, AFloodOfEmergenciesThatNeverCompleteAllLeavesAndTheNextIsServed) {
  size_t out = 0;
  for (uint32_t id = 100; id < 1100; ++id) {
    rig.send(Side::access, {path.sip(invite_to_mark("flood"), id)[0]});
    out += rig.take(Side::core).size();
  }
  rig.send(Side::access, path.sip(invite_to_reject("real")));
  EXPECT_EQ(messages_in(rig.take(Side::access)).size(), 1);
  rig.wait(2s);
  EXPECT_EQ(out + rig.take(Side::core).size(), 1000);
  EXPECT_EQ(rig.engine.worker_status(0).datagrams.value(), 0);
}

}  // namespace
}  // namespace sosgate::test
