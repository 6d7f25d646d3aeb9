// The fast paths through the pipeline against the slow one. Frames with two VLAN tags take none of the fast paths, and
// a frame that comes alone is in no pair, so the same traffic is sent in both forms and must have the same effect.
#include <gmock/gmock.h>
#include <rapidcheck.h>

#include <random>

#include "classifier/base/burst_mask.h"
#include "tests/dataplane/tcp_segments.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

struct Turn {
  Side from;
  Frames frames;
};

// A few phones, so that their calls, registrations and ordinary messages meet in one burst.
class Crowd {
 public:
  explicit Crowd(uint32_t seed) : random_(seed) {}

  Turn next_turn() {
    Turn turn{one_in(2) ? Side::access : Side::core};
    for (size_t count = random_() % 60; count != 0; --count) {
      const size_t phone = random_() % streams_.size();
      const Path uplink = Path::uplink(phone % 2 == 0, 7 + phone);
      const Path path = turn.from == Side::access ? uplink : uplink.reversed();
      turn.frames = turn.frames + (one_in(2) ? datagram(path, turn.from) : segments(path, turn.from, streams_[phone]));
    }
    return turn;
  }

 private:
  using Sent = std::array<uint32_t, 2>;  // By side. 0 before the SYN.

  bool one_in(unsigned count) { return random_() % count == 0; }

  std::string message(Side from) {
    const std::array methods{"INVITE", "INVITE", "MESSAGE", "BYE", "ACK", "CANCEL", "PRACK", "REGISTER"};
    const std::array uris{"tel:+4930555012", "sip:friend@example.org", "sip:a@b", "tel:5", "tel:110", "tel:17"};
    Sip request = Sip::request(uris[random_() % uris.size()], methods[random_() % methods.size()]);
    request.call(std::to_string(random_() % 6)).cell(one_in(2) ? "20801" : "26201");
    request.with("User-Agent", std::string(random_() % 400, 'x'));
    if (one_in(8)) {
      request.with("Contact", one_in(2) ? "<sip:198.51.100.7:6200;sos>" : "<sip:a@198.51.100.7:6200; SOS>");
    }
    if (from == Side::core && one_in(6)) {
      request.with("Priority", "psap-callback").body("");
    }
    const std::array statuses{100, 180, 200, 200, 503};
    const std::string contact = header_values(request.text(), "Contact").at(0);
    std::string text = one_in(2)
                           ? request.text()
                           : request.response(statuses[random_() % statuses.size()]).with("Contact", contact).text();
    return one_in(40) ? text.insert(random_() % 12, one_in(2) ? " " : "\r\n") : text;
  }

  Frames datagram(Path path, Side from) {
    if (one_in(12)) {
      path.source_port = path.destination_port = one_in(2) ? 2152 : 40000;
    }
    Frames frames = path.sip(one_in(12) ? "INVITE tel:110 HTTP 1.1\r\n\r\n" : message(from), ++last_id_);
    if (one_in(10)) {
      std::ranges::reverse(frames);
    }
    return frames;
  }

  Frames segments(const Path& path, Side from, Sent& sent) {
    uint32_t& next = sent[static_cast<size_t>(from)];
    const uint32_t ack = sent[1 - static_cast<size_t>(from)];
    if (next == 0 && !one_in(4)) {
      return bare_segment(path, next++, "", ack == 0 ? 0x5002 : 0x5012, ack);
    }
    std::string bytes;
    for (size_t count = one_in(4) ? random_() % 5 : 1; count != 0 && !one_in(4); --count) {
      bytes += message(from);
    }
    const size_t mss = one_in(4) ? 300 : 1400;
    Frames frames;
    size_t at = 0;
    do {
      const std::string part = bytes.substr(at, one_in(6) ? 1 + random_() % mss : mss);
      const Frames segment = bare_segment(path, next + at, part, one_in(8) ? ack_and_push : ack_only, ack);
      frames = one_in(50) ? segment + frames : frames + segment + (one_in(50) ? segment : Frames{});
      at += part.size();
    } while (at < bytes.size());
    next += bytes.size();
    return frames;
  }

  std::mt19937 random_;
  std::array<Sent, 6> streams_{};
  uint32_t last_id_ = 0;
};

std::string describe(const Received& got) {
  const bool is_bare_ack = got.protocol == 6 && got.datagram.size() == 20 && got.datagram[13] == 0x10;
  return (is_bare_ack ? "ACK " : "") + got.path.destination + std::to_string(got.dscp) + got.datagram;
}

// What each side's IP layer gets, then the verdicts, the records and the counters.
std::vector<std::string> effect_of(uint32_t seed, const std::string& tags, bool in_bursts) {
  Settings settings = small_settings();
  settings.limits.held_frames = 2048;
  settings.limits.busy_connections = 2048;
  Rig rig{settings};
  if (seed % 3 == 0) {
    rig.engine.set_policy(policy_from(replaced(example_policy_text(), "placement = \"gm\"", "placement = \"mw\"")));
  }
  Crowd crowd{seed};
  Host host;
  std::vector<std::string> effect;
  for (int turns = 0; turns < 12; ++turns) {
    Turn turn = crowd.next_turn();
    for (std::string& frame : turn.frames) {
      frame.insert(12, tags);
    }
    in_bursts ? rig.send_at_once(turn.from, turn.frames) : rig.send(turn.from, turn.frames);
    rig.wait(std::chrono::milliseconds{5});
    for (const Side side : {Side::access, Side::core}) {
      for (std::string& frame : rig.take(side)) {
        RC_ASSERT(frame.substr(12, tags.size()) == tags);
        if (const auto got = host.receive(frame.erase(12, tags.size()))) {
          effect.push_back(describe(*got));
        }
      }
    }
  }
  rig.check_balance();
  for (const VerdictEvent& event : rig.verdicts) {
    effect.push_back(std::string{event.verdict.rule.view()} + (event.enforced ? ", enforced" : ""));
  }
  for (const CallRecord& record : rig.records) {
    effect.emplace_back(name(record.outcome));
  }
  for (const CounterInfo& info : counter_table) {
    if (info.counter != Counter::bytes_received) {
      effect.push_back(std::string{info.name} + " " + std::to_string(rig.count(info.counter)));
    }
  }
  return effect;
}

// The first difference; empty if there is none.
std::string difference(const std::vector<std::string>& got, const std::vector<std::string>& wanted) {
  const auto [ours, theirs] = std::ranges::mismatch(got, wanted);
  if (ours == got.end() && theirs == wanted.end()) {
    return "";
  }
  return (ours != got.end() ? *ours : "nothing") + "\nin place of " + (theirs != wanted.end() ? *theirs : "nothing");
}

// The slow path may hold a segment for the next one, and then passes its acknowledgement on by itself.
std::vector<std::string> without_acks(std::vector<std::string> effect) {
  std::erase_if(effect, [](const std::string& each) {
    return each.starts_with("ACK ") || each.starts_with("frames_made ") || each.starts_with("frames_sent ");
  });
  return effect;
}

TEST(BurstProperty, TheFastPathsHaveTheEffectOfTheSlowOne) {
  const std::string tag = big_endian(0x81000007, 4);
  for (uint32_t seed = 0; seed < 18; ++seed) {
    const std::vector<std::string> wanted = effect_of(seed, tag + tag, false);
    const std::string tags = seed % 4 == 0 ? tag : "";
    EXPECT_EQ(difference(effect_of(seed, tags, false), wanted), "") << "seed " << seed;
    EXPECT_EQ(difference(without_acks(effect_of(seed, tags, true)), without_acks(wanted)), "") << "seed " << seed;
  }
}

class Bursts : public testing::Test {
 protected:
  void TearDown() override { rig.check_balance(); }

  Frames ordinary(size_t count) const { return {count, path.sip(Sip::request("sip:a@b", "BYE").text()).at(0)}; }

  Rig rig;
  Path path = Path::uplink();
};

TEST_F(Bursts, AFragmentedRequestIsMarkedInOrderAtEveryPlace) {
  for (uint32_t place = 0; place < 140; ++place) {
    const std::string invite = invite_to_mark(std::to_string(place));
    rig.send_at_once(Side::access, ordinary(place) + path.sip(invite, place) + ordinary(140 - place));
    const auto messages = messages_in(rig.take(Side::core));
    ASSERT_EQ(messages.size(), 141);
    ASSERT_EQ(messages[place], as_marked(invite)) << place;
  }
}

TEST_F(Bursts, ARequestIsMarkedHoweverShortItsSecondFragmentIs) {
  uint32_t id = 0;
  for (const bool v6 : {false, true}) {
    const Path uplink = Path::uplink(v6);
    for (size_t padding = 0; padding < 8; ++padding) {
      const std::string invite =
          Sip::request("tel:110").call(std::to_string(++id + 100)).body(std::string(100 + padding, 'x')).text();
      const std::string datagram = uplink.udp(invite);
      const size_t cut = (datagram.size() - 1) / 8 * 8;
      rig.send_at_once(Side::access, {uplink.fragment(17, datagram, 0, cut, id),
                                      uplink.fragment(17, datagram, cut, datagram.size(), id)});
      EXPECT_EQ(messages_in(rig.take(Side::core)), std::vector{as_marked(invite)}) << id;
    }
  }
}

TEST_F(Bursts, ARequestAmongOthersInOneWriteIsMarkedWhereverSegmentsAndBurstsCutIt) {
  const std::string others = ordinary_invite("a") + ordinary_invite("b");
  const auto among_others = [&](const std::string& request) { return others + request + others; };
  for (uint16_t place = 0; place < 80; ++place) {
    const Path trunk = Path::uplink(place % 2 == 0, 7, 10000 + place);
    const std::string invite = invite_to_mark(std::to_string(place));
    shake_hands(rig, trunk);
    rig.send_at_once(Side::access, ordinary(place) + segments_of(trunk, among_others(invite), 1400 - 13 * place));
    std::string arrived;
    Host host;
    for (const std::string& frame : rig.take(Side::core)) {
      if (const auto got = host.receive(frame); got && got->protocol == 6) {
        arrived += got->datagram.substr(20);
      }
    }
    ASSERT_EQ(arrived, among_others(as_marked(invite))) << place;
  }
}

TEST(Coalescing, TakesNoSegmentOfAnotherConnectionOrFromPastAHole) {
  const Path path = Path::uplink();
  const std::string opening = "\r\n\r\n\r\n\r\nINVITE tel:1";
  const std::string earlier = ordinary_invite("a");  // It shows that the connection is SIP.
  const size_t seq = 1 + earlier.size();
  const Frames first = bare_segment(path, seq, opening);
  const auto lets_first_go = [&](const Path& from, size_t hole) {
    Rig rig;
    shake_hands(rig, path);
    rig.send(Side::access, segments_of(path, earlier, 1400));
    rig.send_at_once(Side::access, first + bare_segment(from, seq + opening.size() + hole, "2345678 SIP/2.0\r\n"));
    return std::ranges::count(rig.take(Side::core), first.at(0)) != 0;
  };
  EXPECT_TRUE(lets_first_go(path, 0));
  EXPECT_FALSE(lets_first_go(path, 1));
  EXPECT_FALSE(lets_first_go(Path::uplink(false, 8), 0));
  Path elsewhere = path;
  elsewhere.destination.back() ^= 1;
  EXPECT_FALSE(lets_first_go(elsewhere, 0));
  EXPECT_FALSE(lets_first_go(Path::uplink(false, 7, 10000), 0));
}

TEST_F(Bursts, ALaterRequestInItsInvitesBurstIsMarked) {
  const std::string bye = Sip::request("sip:psap@core", "BYE").call("a").with("To", "<tel:110>;tag=core").text();
  rig.send_at_once(Side::access, path.sip(invite_to_mark("a")) + path.sip(bye));
  EXPECT_THAT(header_values(messages_in(rig.take(Side::core)).at(1), "Resource-Priority"),
              testing::ElementsAre("esnet.1"));
}

TEST_F(Bursts, ASegmentIsMarkedAfterItsInviteInAnyForm) {
  uint32_t phone = 7;
  for (const std::string_view form : {"fragments", "reversed fragments", "two tags", "another connection"}) {
    const Path from = Path::uplink(false, ++phone);
    const Path other = Path::uplink(false, phone, 10000);
    shake_hands(rig, from);
    shake_hands(rig, other);
    Frames invite =
        form == "another connection" ? segments_of(other, invite_to_mark("a"), 1400) : from.sip(invite_to_mark("a"));
    if (form == "reversed fragments") {
      std::ranges::reverse(invite);
    }
    for (std::string& frame : invite) {
      frame.insert(12, form == "two tags" ? big_endian(0x8100000081000000, 8) : "");
    }
    const std::string bye =
        Sip::request("sip:psap@core", "BYE").call("a").with("To", "<tel:110>;tag=core").body("").text();
    rig.send_at_once(Side::access, invite + bare_segment(from, 1, bye, ack_and_push));
    rig.take(Side::core);
    EXPECT_EQ(rig.count(Counter::dialog_requests_marked), phone - 7) << form;
  }
}

TEST_F(Bursts, ARequestBehindAnOrdinaryOneIsFoundHoweverTheWriteIsCut) {
  const std::string first = Sip::request("sip:a@b", "MESSAGE").body(std::string(300, 'x')).text();
  uint16_t port = 10000;
  for (const size_t size : {first.size() - 200, first.size() - 1, first.size(), first.size() + 1, size_t{1400}}) {
    const Path from = Path::uplink(false, 7, ++port);
    shake_hands(rig, from);
    rig.send_at_once(Side::access, segments_of(from, first + invite_to_mark(std::to_string(port)), size));
    rig.take(Side::core);
    EXPECT_EQ(rig.verdicts.size(), port - 10000) << size;
  }
}

TEST_F(Bursts, ABypassAfterALongBurstOfRequestsPassesAShortOne) {
  rig.send_at_once(Side::access, ordinary(50) + path.sip(invite_to_mark("a")));
  rig.take(Side::core);
  rig.engine.set_mode(Mode::bypass);
  rig.send(Side::access, ordinary(1));
  EXPECT_EQ(rig.take(Side::core), ordinary(1));
}

TEST_F(Bursts, AResponseIsKnownByItsBranchAndAStrangersLeavesAlone) {
  rig.send_at_once(Side::access, path.sip(invite_to_mark("a")));
  const auto failure = [&](const std::string& call) {
    return path.reversed().sip(Sip::request("tel:110").call(call).response(487).text());
  };
  rig.send_at_once(Side::core, failure("b") + failure("a"));
  rig.wait(std::chrono::seconds{3});
  ASSERT_EQ(rig.records.size(), 1);
  EXPECT_EQ(rig.records[0].status, 487);
  EXPECT_EQ(rig.take(Side::access), failure("b") + failure("a"));
}

TEST_F(Bursts, AResponseIsKnownOnceARetransmissionHasGotPastThe380) {
  const Sip request = Sip::request("urn:service:sos").cell("20801").call("a");
  rig.send(Side::access, path.sip(request.text(), 1));
  ASSERT_EQ(rig.take(Side::core), Frames{});
  rig.engine.set_mode(Mode::observe);
  rig.send(Side::access, path.sip(request.text(), 2));
  rig.send(Side::core, path.reversed().sip(request.response(503).text()));
  rig.wait(std::chrono::seconds{3});
  ASSERT_EQ(rig.records.size(), 1);
  EXPECT_EQ(rig.records[0].status, 503);
}

TEST_F(Bursts, ACallbackIsFoundWhereverTheFragmentsCutItsHead) {
  Sip callback = Sip::request("sip:phone@home").with("Subject", "x").with("Priority", "psap-callback");
  const size_t priority_at = callback.text().find("Priority:");
  const size_t first_fragment_end = 1472;  // At an MTU of 1,500.
  ASSERT_LT(priority_at, first_fragment_end - 30);
  for (uint32_t shift = 0; shift < 60; ++shift) {
    callback.with("Subject", std::string(first_fragment_end - 30 - priority_at + shift, 'x'));
    rig.send_at_once(Side::core, Path::uplink(false).reversed().sip(callback.text(), shift));
    ASSERT_EQ(rig.count(Counter::psap_callbacks), shift + 1);
  }
}

TEST_F(Bursts, NoCopyOfAnAnsweredRequestsFragmentsLeaves) {
  uint32_t id = 0;
  for (const std::string_view order : {"010", "011", "001", "0110", "0101"}) {
    ++id;
    const Frames invite = path.sip(invite_to_reject(std::to_string(id)), id);
    Frames frames;
    for (const char index : order) {
      frames.push_back(invite.at(index - '0'));
    }
    rig.send_at_once(Side::access, frames);
    rig.wait(std::chrono::seconds{2});
    EXPECT_EQ(rig.take(Side::core), Frames{}) << order;
    EXPECT_EQ(messages_in(rig.take(Side::access)).size(), order.size() / 2) << order;
  }
  EXPECT_EQ(rig.count(Counter::fragment_timeout), 0);
}

TEST_F(Bursts, AsManyAnsweredDatagramsAreRememberedAsTheLimitSays) {
  const size_t limit = small_settings().limits.datagrams;
  Frames firsts;
  for (uint32_t phone = 0; phone < limit + 3; ++phone) {
    const Frames invite = Path::uplink(false, 7 + phone).sip(invite_to_reject("a"));
    rig.send(Side::access, {invite[1], invite[0]});
    firsts.push_back(invite[0]);
  }
  EXPECT_EQ(rig.take(Side::core).size(), limit + 3);
  rig.send(Side::access, {firsts.begin() + 3, firsts.end()});
  rig.wait(std::chrono::seconds{2});
  EXPECT_EQ(rig.take(Side::core), Frames{});
}

TEST_F(Bursts, ALoneFragmentOfAnotherDatagramWithThatIdLeaves) {
  rig.send_at_once(Side::access, path.sip(invite_to_reject("a")));
  const Frames lone{path.sip(ordinary_invite("another"))[1]};
  rig.send(Side::access, lone);
  EXPECT_EQ(rig.take(Side::core), lone);
}

TEST_F(Bursts, AnAddressIsWatchedForAboutASecondLongerThanItNeeds) {
  Watchlist& watchlist = rig.engine.state().watchlist;
  const HopHash cell = 20'000;
  const auto is_watched_after = [&](int milliseconds) {
    for (; milliseconds != 0; --milliseconds) {
      rig.wait(std::chrono::milliseconds{1});
    }
    return watchlist.may_be_watched(cell);
  };
  watchlist.add_call({.hop = cell});
  EXPECT_TRUE(is_watched_after(1100));
  watchlist.remove_call({.hop = cell});
  EXPECT_FALSE(is_watched_after(1100));
}

TEST_F(Bursts, FramesThatWereReadAheadLeaveAtTheStop) {
  for (const std::string& frame : ordinary(100)) {
    ASSERT_TRUE(rig.engine.inject(Side::access, frame));
  }
  EXPECT_EQ(rig.engine.poll(rig.now), max_burst);
  EXPECT_TRUE(rig.engine.is_behind());
  rig.engine.finish(rig.now, rig);
  EXPECT_EQ(rig.take(Side::core), ordinary(100));
}

}  // namespace
}  // namespace sosgate::test
