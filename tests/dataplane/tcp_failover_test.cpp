// An edited trunk gets back in step, and the box leaves the wire and comes back.
#include <gtest/gtest.h>

#include "tests/dataplane/tcp_segments.h"
#include "tests/dataplane/tcp_trunk.h"

namespace sosgate::test {
namespace {

using namespace std::chrono_literals;

class TcpFailover : public testing::Test {
 protected:
  void TearDown() override { rig.check_balance(); }

  Rig rig{settling()};
  Path path = Path::uplink();
  TcpLink link{rig, path};
  Trunk trunk{rig, link};
};

TEST_F(TcpFailover, AMarkKeepsItsOwnLengthWhereItCan) {
  trunk.send_to_mark();
  ASSERT_TRUE(trunk.finish() && link.settle());
  EXPECT_EQ(trunk.marked, 1);
  EXPECT_EQ(link.core.received().size(),
            invite_to_mark(header_values(usual_spelling(link.core.received()), "Call-ID").at(0)).size());
  EXPECT_EQ(unsettled(rig), 0);
  EXPECT_EQ(rig.count(Counter::tcp_respelled), 0);
}

TEST_F(TcpFailover, A380IsRepaidByDozensOfMessagesAndThenNoByteChanges) {
  trunk.send_to_reject();
  ASSERT_TRUE(trunk.finish() && link.settle());
  const auto listed = rig.engine.connection_store().list_unsettled(to_seconds(rig.now));
  ASSERT_EQ(listed.size(), 1);
  const size_t from_phone = listed[0].ends.value()[0].port == path.source_port ? 0 : 1;
  EXPECT_EQ(listed[0].ends.value()[1 - from_phone].port, path.destination_port);
  EXPECT_LT(listed[0].shifts.at(from_phone), -2000);
  EXPECT_EQ(listed[0].shifts.at(1 - from_phone), link.phone.received().size());

  EXPECT_LE(trunk.run_until_in_step(), 40);
  const size_t before = link.core.received().size();
  link.phone.write(ordinary_invite("a"));
  ASSERT_TRUE(link.settle());
  EXPECT_EQ(link.core.received().substr(before), ordinary_invite("a"));
}

TEST_F(TcpFailover, ItSettlesInEveryMode) {
  for (const Mode mode : {Mode::observe, Mode::bypass}) {
    rig.engine.set_mode(Mode::enforce);
    trunk.send_to_reject();
    ASSERT_TRUE(trunk.finish() && link.settle());
    rig.engine.set_mode(mode);
    trunk.send_to_mark();
    EXPECT_LE(trunk.run_until_in_step(), 40);
  }
  EXPECT_EQ(trunk.missed, 2);
}

TEST_F(TcpFailover, ADrainStartsOnlyEditsThatKeepTheirLength) {
  rig.engine.set_draining(true);
  trunk.send_to_mark();
  trunk.send_to_reject();
  ASSERT_TRUE(trunk.finish() && link.settle());
  EXPECT_EQ(std::tuple(trunk.marked, trunk.redirected, unsettled(rig)), std::tuple(2, 0, 0));

  const std::string folded = Sip::request("tel:110").call("a").with("Subject", "a\r\n b").text();
  link.phone.write(folded);
  ASSERT_TRUE(link.settle());
  EXPECT_TRUE(link.core.received().ends_with(folded));
  EXPECT_EQ(std::tuple(rig.count(Counter::tcp_draining), rig.count(Counter::tcp_edit_unsafe)), std::tuple(1, 0));
}

TEST_F(TcpFailover, ADrainAcknowledgesNoHeldBytes) {
  rig.engine.set_draining(true);
  link.phone.write(invite_to_mark("a").substr(0, 500));
  link.run_for(100ms);
  EXPECT_EQ(link.core.received().size(), 500);
  EXPECT_EQ(unsettled(rig), 0);
}

TEST_F(TcpFailover, ItSettlesWhileMessagesSpanSegmentsAndNeverPause) {
  trunk.send_to_reject();
  for (int round = 0; round < 20; ++round) {
    trunk.send_ordinary(20);  // More than the link carries meanwhile.
    trunk.run_for(4ms);
  }
  EXPECT_FALSE(link.phone.is_all_acknowledged());
  EXPECT_EQ(unsettled(rig), 0);
  ASSERT_TRUE(trunk.finish());
  EXPECT_LT(rig.count(Counter::tcp_respelled), 45);
}

TEST_F(TcpFailover, AfterABypassTheFirstRequestIsServedAtOnce) {
  for (const size_t count : {1, 3, 200}) {
    trunk.send_ordinary();
    ASSERT_LT(trunk.run_until_in_step(), 50);
    link.is_bypassed = true;
    trunk.send_ordinary(count);
    ASSERT_TRUE(trunk.finish() && link.settle());
    link.is_bypassed = false;
    trunk.send_to_reject();
    EXPECT_TRUE(link.run_until([&] { return trunk.converse(); }, 100ms)) << count;
  }
  EXPECT_EQ(trunk.redirected, 3);
}

// The process either runs on beside its bypass switch, or is a new one with the connection store.
class TcpReturn : public testing::TestWithParam<bool> {
 protected:
  TcpReturn() {
    settings.connection_store_path = testing::TempDir() + "sosgate-return-" + std::to_string(getpid());
    rig.emplace(settings);
  }
  void TearDown() override { unlink(settings.connection_store_path.c_str()); }

  void come_back(TcpLink& link) {
    if (GetParam()) {
      const Time now = rig->now;
      rig.emplace(settings);
      rig->now = now;
    }
    link.is_bypassed = false;
  }

  Settings settings = small_settings();
  std::optional<Rig> rig;
};

TEST_P(TcpReturn, AConnectionThatMovedOnOutOfStepIsResetAtBothEnds) {
  for (const int count : {1, 40}) {
    TcpLink link{*rig, Path::uplink(false, 7, 7000 + count)};
    link.phone.allow_anything();
    link.core.allow_anything();
    link.phone.write(invite_to_mark(std::to_string(count)));
    ASSERT_TRUE(link.settle());
    link.is_bypassed = true;
    for (int sent = 0; sent < count; ++sent) {
      link.phone.write(ordinary_invite("a"));
    }
    link.run_for(3s);
    come_back(link);
    link.phone.write(ordinary_invite("b"));
    EXPECT_TRUE(link.run_until([&] { return link.phone.was_reset() && link.core.was_reset(); }, 500ms)) << count;
    EXPECT_EQ(unsettled(*rig), 0);
  }
}

// After a 380 the phone acknowledges bytes that the core never sent, so the core discards all its segments.
TEST_P(TcpReturn, AConnectionThatStalledMeanwhileCarriesOn) {
  TcpLink link{*rig, Path::uplink()};
  link.core.allow_anything();
  Trunk trunk{*rig, link};
  trunk.send_to_reject();
  ASSERT_TRUE(trunk.finish() && link.settle());
  link.is_bypassed = true;
  trunk.send_ordinary(20);
  link.run_for(3s);
  EXPECT_EQ(link.core.received(), "");
  come_back(link);
  EXPECT_TRUE(trunk.finish());
}

TEST_P(TcpReturn, AConnectionThatWasSilentMeanwhileCarriesOn) {
  TcpLink link{*rig, Path::uplink()};
  Trunk trunk{*rig, link};
  trunk.send_to_reject();
  ASSERT_TRUE(trunk.finish() && link.settle());
  link.is_bypassed = true;
  link.run_for(10s);
  come_back(link);
  trunk.send_to_reject();
  trunk.send_to_mark();
  EXPECT_TRUE(trunk.finish());
  EXPECT_EQ(std::tuple(trunk.marked, trunk.redirected), std::tuple(1, 2));
}

// Its numbers are unrelated, follow a clock, or lie 64 kB on as after TIME-WAIT.
TEST_P(TcpReturn, AConnectionThatWasReplacedPassesUntouched) {
  uint16_t port = 7000;
  for (const uint32_t offset : {3'000'000'000U, 5'000'000U, 68'000U, 0U - 5'000'000U}) {
    const Path path = Path::uplink(false, 7, ++port);
    TcpLink old{*rig, path};
    old.phone.write(invite_to_reject(std::to_string(port)));
    ASSERT_TRUE(old.settle());
    TcpLink link{*rig, path, {.first_seq = 1000 + offset}, {.first_seq = 1000 + offset}};
    link.is_bypassed = true;
    link.run_for(3s);
    come_back(link);
    Trunk trunk{*rig, link};
    trunk.send_ordinary();
    ASSERT_TRUE(trunk.finish() && link.settle()) << offset;
    EXPECT_EQ(unsettled(*rig), 0);
    trunk.send_to_mark();
    EXPECT_TRUE(trunk.finish());
    EXPECT_EQ(trunk.marked, 1);
    link.phone.close();
    link.core.close();
    ASSERT_TRUE(link.run_until([&] { return link.phone.is_closed() && link.core.is_closed(); }));
  }
  EXPECT_EQ(rig->count(Counter::tcp_resets), 0);
}

INSTANTIATE_TEST_SUITE_P(, TcpReturn, testing::Bool(),
                         [](const auto& each) { return each.param ? "Restarted" : "Running"; });

TEST(TcpIdentity, ASegmentOfAnotherConnectionDoesNotDisturbAnEditedOne) {
  Rig rig;
  TcpLink link{rig, Path::uplink()};
  Trunk trunk{rig, link};
  for (int round = 0; round < 2; ++round) {
    trunk.send_to_reject();
    ASSERT_TRUE(trunk.finish() && link.settle());
    const Frames forged = bare_segment(Path::uplink(), 900'000'000, "forged", ack_only, 700'000'000);
    rig.send(Side::access, forged);
    EXPECT_EQ(rig.take(Side::core), forged);
  }
  trunk.send_ordinary();
  EXPECT_TRUE(trunk.finish());
}

TEST(TcpWindow, ASenderThatDoesNotReadIsStillAcknowledged) {
  for (const bool is_met_in_mid_stream : {false, true}) {
    Rig rig;
    TcpLink link{rig, Path::uplink(), {.window = 2000}};
    link.is_bypassed = is_met_in_mid_stream;
    ASSERT_TRUE(link.settle());
    link.is_bypassed = false;
    link.phone.set_reading(false);
    Trunk trunk{rig, link};
    for (int count = 0; count < 6; ++count) {
      trunk.send_to_reject();
    }
    for (int count = 0; count < 70; ++count) {
      link.phone.write(ordinary_invite("a"));
    }
    EXPECT_TRUE(link.run_until([&] { return link.phone.is_all_acknowledged(); }, 1s));
    EXPECT_EQ(link.core.received().size(), 70 * ordinary_invite("a").size());
    link.phone.set_reading(true);
    EXPECT_TRUE(link.settle(1s));
    size_t at = 0;
    EXPECT_EQ(take_messages(link.phone.received(), at).size(), 6);
  }
}

// One trunk under loss, with windows that shut and shrink, and a box that is bypassed at any moment.
class Simulation {
 public:
  Simulation(Rig& rig, uint32_t seed)
      : rig_(rig),
        random_(seed),
        negotiated_{.scale = one_in(2), .timestamps = one_in(2), .sack = one_in(2)},
        phone_options_(random_options(random_, negotiated_)),
        link_(rig, Path::uplink(seed % 2 == 0, 7, static_cast<uint16_t>(10000 + seed)), phone_options_,
              random_options(random_, negotiated_), seed),
        trunk_(rig, link_) {
    link_.is_bypassed = one_in(3);  // It is met in mid-stream.
    link_.settle();
    if (std::exchange(link_.is_bypassed, false)) {
      link_.phone.allow_unknown_options();
      link_.core.allow_unknown_options();
    }
    link_.faults = {one_of(random_, {0U, 5U}), one_of(random_, {0U, 10U}), one_of(random_, {0U, 20U})};
  }

  void run() {
    act(10);
    if (one_in(3)) {
      pull_without_warning();
      return;
    }
    rig_.engine.set_draining(true);
    open_windows();
    ASSERT_LT(trunk_.run_until_in_step(), 1000);
    rig_.engine.set_draining(false);
    has_emergencies_ = false;
    act(3);
    link_.is_bypassed = true;
    act(4);
    link_.is_bypassed = false;
    act(2);
    open_windows();
    ASSERT_TRUE(trunk_.finish() && link_.settle());
    has_emergencies_ = true;
    act(4);
    open_windows();
    ASSERT_LT(trunk_.run_until_in_step(), 1000);
    ASSERT_TRUE(trunk_.finish());
    ASSERT_EQ(unsettled(rig_), 0);
    served += trunk_.marked + trunk_.redirected;
  }

  size_t served = 0;

 private:
  bool one_in(unsigned count) { return random_() % count == 0; }

  void act(int steps) {
    for (; steps != 0; --steps) {
      TcpPeer& peer = one_in(2) ? link_.phone : link_.core;
      if (one_in(4)) {
        peer.set_reading(one_in(2));
      } else if (one_in(4)) {
        peer.set_window(one_of(random_, {0U, 304U, 2000U, 65535U}));
      }
      if (!has_emergencies_ || one_in(2)) {
        trunk_.send_ordinary();
      } else if (one_in(3)) {
        trunk_.send_to_reject();
      } else {
        trunk_.send_to_mark();
      }
      if (!is_doomed_) {
        trunk_.run_for(1ms * one_of(random_, {0, 1, 3, 30, 300}));
      }
    }
  }

  void open_windows() {
    for (TcpPeer* peer : {&link_.phone, &link_.core}) {
      peer->set_window(8000);
      peer->set_reading(true);
    }
  }

  // Messages may be garbled meanwhile. Once the box is back, the connection must carry on or be reset, and not stall.
  void pull_without_warning() {
    link_.phone.allow_anything();
    link_.core.allow_anything();
    is_doomed_ = link_.is_bypassed = true;
    has_emergencies_ = false;
    act(3);
    open_windows();
    link_.run_for(1ms * one_of(random_, {1, 5, 300, 5000}));
    link_.is_bypassed = false;
    const auto is_reset = [&] { return link_.phone.was_reset() && link_.core.was_reset(); };
    for (int round = 0; round < 3; ++round) {
      link_.phone.write(ordinary_invite("last"));
      link_.core.write(ordinary_invite("last"));
      ASSERT_TRUE(link_.run_until(
          [&] { return is_reset() || (link_.phone.is_all_acknowledged() && link_.core.is_all_acknowledged()); }, 30s))
          << link_.phone.describe() << link_.core.describe();
    }
    link_.phone.close();
    link_.core.close();
    ASSERT_TRUE(link_.run_until([&] { return is_reset() || (link_.phone.is_closed() && link_.core.is_closed()); }));
  }

  Rig& rig_;
  std::mt19937 random_;
  TcpOptions negotiated_;
  TcpOptions phone_options_;
  TcpLink link_;
  Trunk trunk_;
  bool has_emergencies_ = true;
  bool is_doomed_ = false;
};

TEST(TcpSimulation, ShutAndShrinkingWindowsABypassAndAReturn) {
  const uint32_t seeds = seeds_to_simulate();
  size_t served = 0;
  for (uint32_t seed = 1; seed <= seeds; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Rig rig{settling()};
    rig.turn_off_progress_timer();
    Simulation simulation{rig, seed};
    EXPECT_NO_THROW(simulation.run());
    served += simulation.served;
    rig.check_balance();
  }
  EXPECT_GT(served, 2 * seeds);
}

}  // namespace
}  // namespace sosgate::test
