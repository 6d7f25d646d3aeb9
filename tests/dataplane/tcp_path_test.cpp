// What the pipeline sends or holds obeys the path as it is now: its length, its MTU, its neighbours and its routes.
#include <gtest/gtest.h>

#include "tests/dataplane/tcp_segments.h"
#include "tests/dataplane/tcp_trunk.h"

namespace sosgate::test {
namespace {

using namespace std::chrono_literals;

class TcpPath : public testing::Test {
 protected:
  void TearDown() override { rig.check_balance(); }

  void shake_hands_with_core_at(Duration round_trip) {
    rig.send(Side::access, bare_segment(path, 0, "", 0x5002));
    rig.wait(round_trip);
    rig.send(Side::core, bare_segment(path.reversed(), 0, "", 0x5012));
    rig.send(Side::access, bare_segment(path, 1, ""));
    rig.take(Side::access);
  }

  void offer_window(uint16_t window) {
    std::string segment = bare_segment(path.reversed(), 1, "")[0].substr(38);
    segment.replace(10, 4, big_endian(window, 2) + big_endian(0, 2));
    rig.send(Side::core, path.reversed().frames(6, path.reversed().tcp(segment)));
  }

  // Each segment toward the phone since the last call: what it acknowledges, and where its window ends.
  std::vector<std::pair<size_t, size_t>> feedback() {
    std::vector<std::pair<size_t, size_t>> all;
    for (const std::string& frame : rig.take(Side::access)) {
      const size_t acknowledged = number_at(frame, 42, 4) - 1;
      all.emplace_back(acknowledged, acknowledged + number_at(frame, 48, 2));
    }
    return all;
  }

  std::pair<size_t, size_t> last_feedback() {
    const auto all = feedback();
    return all.at(all.size() - 1);
  }

  Rig rig{settling()};
  Path path = Path::uplink();
};

TEST_F(TcpPath, A380LeavesAtOnceAndItsInviteIsAcknowledgedWhenTheCoreWouldHave) {
  shake_hands_with_core_at(80ms);
  const std::string invite = invite_to_reject("a");
  rig.send(Side::access, bare_segment(path, 1, invite));
  EXPECT_EQ(feedback().at(0).first, 0);
  rig.wait(79ms);
  EXPECT_TRUE(feedback().empty());
  rig.wait(2ms);
  EXPECT_EQ(feedback().at(0).first, invite.size());
}

TEST_F(TcpPath, ASenderThatRepeatsItselfIsAcknowledgedAtOnce) {
  shake_hands_with_core_at(80ms);
  for (const size_t size : {invite_to_reject("a").size(), size_t{500}}) {
    const size_t sent = size == 500 ? invite_to_reject("a").size() : 0;
    const Frames frames = bare_segment(path, 1 + sent, invite_to_reject(std::to_string(size % 2)).substr(0, size));
    rig.send(Side::access, frames);
    rig.wait(20ms);
    rig.send(Side::access, frames);
    EXPECT_EQ(last_feedback().first, sent + size);
  }
}

TEST_F(TcpPath, HeldBytesAndSegmentsPastAHoleAreReportedWhenTheCoreWouldHave) {
  shake_hands_with_core_at(80ms);
  Frames frames = segments_of(path, invite_to_mark("a"), 200);
  frames.erase(frames.begin() + 1);
  rig.send(Side::access, frames);
  for (int step = 0; step < 79; ++step) {
    rig.wait(1ms);
  }
  EXPECT_TRUE(feedback().empty());
  rig.wait(2ms);
  EXPECT_EQ(last_feedback().first, 200);
}

TEST_F(TcpPath, RemovedBytesTakeNoRoomInTheWindow) {
  shake_hands_with_core_at(80ms);
  offer_window(3000);
  rig.send(Side::access, bare_segment(path, 1, invite_to_reject("a")));
  EXPECT_EQ(last_feedback(), std::pair(size_t{0}, 3000 + invite_to_reject("a").size()));
}

TEST_F(TcpPath, ADistantSenderHasRoomForAsMuchAsWasLatelyRemoved) {
  rig.send(Side::access, bare_segment(path, 0, "", 0x5002));
  rig.send(Side::core, bare_segment(path.reversed(), 0, "", 0x5012));
  rig.wait(80ms);
  rig.send(Side::access, bare_segment(path, 1, ""));
  offer_window(20000);
  const size_t size = invite_to_reject("a").size();
  rig.send(Side::access, bare_segment(path, 1, invite_to_reject("a")));
  EXPECT_EQ(last_feedback(), std::pair(size, 20000 + 2 * size));
  rig.wait(170ms);
  offer_window(20000);
  EXPECT_EQ(last_feedback(), std::pair(size, 20000 + size));
}

// A receiver takes the round trip from the age of the echo, and sizes its window by that.
TEST_F(TcpPath, AMarkEchoesTheTimestampThatItsSenderDid) {
  const auto stamped = [](const Path& from, uint32_t value, uint32_t echo, const std::string& payload) {
    return bare_segment(from, 1, big_endian(0x0101080a, 4) + big_endian(value, 4) + big_endian(echo, 4) + payload,
                        0x8010);
  };
  shake_hands(rig, path);
  rig.send(Side::core, stamped(path.reversed(), 700, 100, "") + stamped(path.reversed(), 800, 100, ""));
  rig.send(Side::access, stamped(path, 200, 700, invite_to_mark("a")));
  const std::string marked = rig.take(Side::core).at(0);
  EXPECT_EQ(std::pair(marked.substr(66, 10), number_at(marked, 62, 4)), std::pair(std::string{"INVITE urn"}, 700U));
}

TEST_F(TcpPath, AnIcmpErrorIsTranslatedInEveryModeAndByEveryWorker) {
  Settings settings = settling();
  settings.workers = 7;
  for (const bool v6 : {false, true}) {
    Rig many{settings};
    const auto arrive = [&](Side from, const Frames& frames) {
      many.engine.inject(from, frames.at(0), 0, 0);
      for (size_t turn = 0; turn < 2 * settings.workers; ++turn) {
        many.engine.poll(many.now, turn % settings.workers);
      }
      return many.take(from == Side::access ? Side::core : Side::access);
    };
    const Path each = Path::uplink(v6);
    arrive(Side::access, bare_segment(each, 0, "", 0x5002));
    arrive(Side::core, bare_segment(each.reversed(), 0, "", 0x5012));
    const std::string invite = Sip::request("tel:17").call("a").cell("20801").body("").text();
    arrive(Side::access, bare_segment(each, 1, invite));
    many.engine.set_mode(Mode::bypass);
    const Frames sent = bare_segment(each, 1 + invite.size(), "\r\n\r\n");
    const Frames errors = arrive(Side::core, {Path::too_large(arrive(Side::access, sent).back(), 1280)});
    const std::string error = Host{}.receive(errors.back()).value().datagram;
    EXPECT_EQ(number_at(error, v6 ? 52 : 32, 4), 1 + invite.size());
  }
}

TEST_F(TcpPath, TheProgressTimerSendsNothingOnATrunkWhoseWayBackHasMoved) {
  TcpLink link{rig, path};
  link.phone.allow_other_old_bytes();
  link.phone.write(invite_to_mark("a"));
  ASSERT_TRUE(link.settle());
  link.core_side.is_detoured = true;
  link.run_for(20s);
  EXPECT_EQ(link.phone.received(), "");
  EXPECT_EQ(unsettled(rig), 0);
  EXPECT_GT(rig.count(Counter::tcp_edit_unsafe), 0);
}

TEST_F(TcpPath, ALongStormOfNothingButRemovalsIsNoTimeout) {
  rig.turn_off_progress_timer();
  TcpLink link{rig, path};
  link.core_side.delay = 100ms;
  Trunk trunk{rig, link};
  for (int count = 0; count < 900; ++count) {
    trunk.send_to_reject();
    trunk.run_for(90ms);
  }
  ASSERT_TRUE(trunk.finish());
  EXPECT_EQ(std::tuple(trunk.redirected, rig.count(Counter::tcp_resets)), std::tuple(900, 0));
}

TEST_F(TcpPath, EachRoamerGetsIts380WhileTheCoreIsDead) {
  TcpLink link{rig, path};
  link.core_side.delay = 50ms;
  link.phone_side.delay = 20ms;
  Trunk trunk{rig, link};
  ASSERT_TRUE(link.settle());
  link.is_cut_toward_core = true;
  for (int count = 0; count < 3; ++count) {
    trunk.run_for(3s);
    trunk.send_to_reject();
    EXPECT_TRUE(link.run_until([&] { return trunk.converse(); }, 1s));
  }
}

TEST_F(TcpPath, ARouterWithAVirtualAddressIsNoChangeOfNeighbour) {
  TcpLink link{rig, path};
  link.core_side.delay = link.phone_side.delay = 20ms;
  link.core_side.has_virtual_mac = link.phone_side.has_virtual_mac = true;
  Trunk trunk{rig, link};
  for (int count = 0; count < 10; ++count) {
    trunk.send_ordinary();
    trunk.run_for(30ms);
    count % 2 == 0 ? trunk.send_to_mark() : trunk.send_to_reject();
    ASSERT_LT(trunk.run_until_in_step(), 100);
  }
  EXPECT_EQ(rig.count(Counter::tcp_resends), 0);
}

// One trunk, under loss, whose path changes at any moment.
class PathSimulation {
 public:
  PathSimulation(Rig& rig, uint32_t seed)
      : rig_(rig),
        random_(seed),
        negotiated_{.scale = one_in(2), .timestamps = one_in(2), .sack = one_in(2)},
        phone_options_(options()),
        link_(rig, Path::uplink(seed % 2 == 0, 7, static_cast<uint16_t>(10000 + seed)), phone_options_, options(),
              seed),
        trunk_(rig, link_) {
    link_.settle();
    link_.faults = {one_of(random_, {0U, 0U, 3U}), one_of(random_, {0U, 10U}), one_of(random_, {0U, 20U})};
  }

  void run() {
    act(16);
    ASSERT_TRUE(finish()) << link_.phone.describe() << link_.core.describe();
    // A probe can be lost, or take longer than it is waited for.
    if (link_.faults.loss == 0 && !has_changed_mac_) {
      EXPECT_EQ(trunk_.missed, 0);
    }
    if (one_in(3)) {
      reroute_without_warning();
      return;
    }
    ASSERT_LT(trunk_.run_until_in_step(), 1000);
    Stretch& detoured = any_side();
    detoured.is_detoured = true;
    if (one_in(2)) {
      trunk_.run_for(2s);
    } else {
      trunk_.send_ordinary();
      ASSERT_TRUE(finish());
    }
    act(8);
    ASSERT_TRUE(finish());
    detoured.is_detoured = false;
    link_.faults = {};
    trunk_.send_ordinary();
    ASSERT_TRUE(finish() && link_.settle());
    const size_t redirected = trunk_.redirected;
    trunk_.send_to_reject();
    ASSERT_LT(trunk_.run_until_in_step(), 1000);
    EXPECT_EQ(trunk_.redirected, redirected + 1);
    EXPECT_EQ(rig_.count(Counter::tcp_resets), 0);
  }

  size_t served() const { return trunk_.marked + trunk_.redirected; }
  bool has_narrowed() const { return link_.phone.path_mtu() < 1500; }

 private:
  bool one_in(unsigned count) { return random_() % count == 0; }
  Stretch& any_side() { return one_in(2) ? link_.phone_side : link_.core_side; }

  TcpOptions options() {
    TcpOptions options = random_options(random_, negotiated_);
    options.mss = one_in(4) ? options.mss : 1440;
    return options;
  }

  void act(int steps) {
    for (; steps != 0; --steps) {
      change_path();
      if (one_in(2)) {
        trunk_.send_ordinary();
      } else if (one_in(2)) {
        trunk_.send_to_reject();
      } else {
        trunk_.send_to_mark();
      }
      trunk_.run_for(1ms * one_of(random_, {0, 1, 3, 30, 300, 2500}));
    }
  }

  void change_path() {
    Stretch& side = any_side();
    side.known_mac = side.mac;
    if (one_in(4)) {
      side.delay = 1ms * one_of(random_, {1, 10, 40});
    } else if (one_in(4)) {
      side.mtu = one_of<size_t>(random_, {1280, 1400, 1500});
    } else if (one_in(8) && !link_.phone_side.is_detoured && !link_.core_side.is_detoured) {
      ++side.mac;
      has_changed_mac_ = true;
    }
  }

  bool finish() {
    link_.phone_side.known_mac = link_.phone_side.mac;
    link_.core_side.known_mac = link_.core_side.mac;
    return trunk_.finish();
  }

  // The trunk may be out of step, and messages may then be garbled. It must carry on or be reset, and not stall.
  void reroute_without_warning() {
    link_.phone.allow_anything();
    link_.core.allow_anything();
    link_.phone.write(one_in(2) ? invite_to_mark("last") : invite_to_reject("last"));
    link_.run_for(1ms * one_of(random_, {0, 1, 2, 30}));
    any_side().is_detoured = true;
    for (int round = 0; round < 3; ++round) {
      link_.phone.write(ordinary_invite("last"));
      link_.core.write(ordinary_invite("last"));
      ASSERT_TRUE(link_.run_until(
          [&] {
            return link_.phone.was_reset() || link_.core.was_reset() ||
                   (link_.phone.is_all_acknowledged() && link_.core.is_all_acknowledged());
          },
          90s))
          << link_.phone.describe() << link_.core.describe();
    }
  }

  Rig& rig_;
  std::mt19937 random_;
  TcpOptions negotiated_;
  TcpOptions phone_options_;
  TcpLink link_;
  Trunk trunk_;
  bool has_changed_mac_ = false;
};

TEST(TcpSimulation, DelayMtuNeighboursAndRoutesChange) {
  const uint32_t seeds = seeds_to_simulate();
  size_t served = 0;
  size_t narrowed = 0;
  for (uint32_t seed = 1; seed <= seeds; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Rig rig{settling()};
    rig.turn_off_progress_timer();
    PathSimulation simulation{rig, seed};
    EXPECT_NO_THROW(simulation.run());
    served += simulation.served();
    narrowed += simulation.has_narrowed() ? 1 : 0;
    rig.check_balance();
  }
  EXPECT_GT(served, 6 * seeds);
  EXPECT_GT(narrowed, seeds / 10);
}

}  // namespace
}  // namespace sosgate::test
