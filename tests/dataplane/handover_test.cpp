// However a NIC spreads frames over four workers, what leaves is what leaves one worker.
#include <gtest/gtest.h>

#include <random>

#include "dataplane/common/flow_owners.h"
#include "tests/dataplane/tcp_segments.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

constexpr size_t many_workers = 4;

struct Arrival {
  Side from;
  Path path;
  std::string frame;
  size_t fragment;  // 0 in a whole packet; else from 1.
};
// These arrive together, and are dealt with before the next do.
using Round = std::vector<Arrival>;
using Spread = std::function<size_t(const Arrival&)>;

// Bit by bit, as a NIC does it.
uint32_t toeplitz(const std::string& input) {
  const std::vector<uint8_t> key = symmetric_key(40);
  const auto key_bit = [&](size_t at) -> uint32_t { return key[at / 8] >> (7 - at % 8) & 1; };
  uint32_t window = 0;
  for (size_t at = 0; at < 32; ++at) {
    window = window << 1 | key_bit(at);
  }
  uint32_t hash = 0;
  for (size_t at = 0; at < 8 * input.size(); ++at) {
    hash ^= (input[at / 8] >> (7 - at % 8) & 1) != 0 ? window : 0;
    window = window << 1 | key_bit(at + 32);
  }
  return hash;
}

size_t by_addresses(const Arrival& each) { return toeplitz(each.path.source + each.path.destination) % many_workers; }

Rig rig_with(size_t workers) {
  Settings settings = small_settings();
  settings.workers = workers;
  return Rig{settings, 8192};
}

void turn_all_until_quiet(Rig& rig) {
  for (size_t taken = 1; taken != 0;) {
    taken = 0;
    for (size_t worker = 0; worker < rig.engine.settings().workers; ++worker) {
      taken += rig.engine.poll(rig.now, worker);
    }
  }
  rig.engine.drain(rig);
}

void add_to_round(Round& round, Side from, const Path& path, const Frames& frames, bool are_fragments) {
  for (size_t at = 0; at < frames.size(); ++at) {
    round.push_back({from, path, frames[at], are_fragments && frames.size() > 1 ? at + 1 : 0});
  }
}

// One flow's part of the rounds: ordinary calls, marks and 380s, in whole packets and in fragments.
void add_flow(std::vector<Round>& rounds, const Path& path, bool is_tcp, std::mt19937& random) {
  if (is_tcp) {
    add_to_round(rounds[0], Side::access, path, bare_segment(path, 0, "", 0x5002), false);
    add_to_round(rounds[1], Side::core, path.reversed(), bare_segment(path.reversed(), 0, "", 0x5012), false);
    add_to_round(rounds[2], Side::access, path, bare_segment(path, 1, ""), false);
  }
  uint32_t sent = 1;
  uint32_t answered = 1;
  for (size_t at = 3; at + 1 < rounds.size(); at += 2) {
    const std::string id = "call-" + std::to_string(random());
    const std::string invite = std::array{ordinary_invite, invite_to_mark, invite_to_reject}[random() % 3](id);
    const std::string response = Sip::request("tel:110").call(id).response(100).text();
    const bool is_fragmented = random() % 2 == 0;
    const uint32_t ip_id = path.source_port * rounds.size() + at;
    if (is_tcp) {
      const std::string whole = bare_segment(path, sent, invite)[0].substr(path.source.size() == 4 ? 34 : 54);
      add_to_round(rounds[at], Side::access, path,
                   is_fragmented ? path.frames(6, whole, 1280, ip_id) : segments_of(path, invite, 500, sent),
                   is_fragmented);
      add_to_round(rounds[at + 1], Side::core, path.reversed(),
                   bare_segment(path.reversed(), answered, response, ack_only, sent += invite.size()), false);
      answered += response.size();
    } else {
      add_to_round(rounds[at], Side::access, path,
                   path.frames(17, path.udp(invite), is_fragmented ? 1280 : 9000, ip_id), true);
      add_to_round(rounds[at + 1], Side::core, path.reversed(), path.reversed().sip(response), true);
    }
  }
}

// Sixteen pairs of hosts, each with a TCP and a UDP flow, as between a P-CSCF and its cores.
std::vector<Round> mixed_rounds() {
  std::mt19937 random{112};
  std::vector<Round> rounds(11);
  for (uint16_t flow = 0; flow < 32; ++flow) {
    add_flow(rounds, Path::uplink(flow % 2 == 0, 20 + flow / 4 * 5, 6000 + flow), flow % 4 < 2, random);
  }
  return rounds;
}

// What the hosts get, flow by flow and in order, and the verdicts.
std::map<std::string, std::vector<std::string>> outcome_of(Rig& rig, const std::vector<Round>& rounds,
                                                           const Spread& spread) {
  std::map<std::string, std::vector<std::string>> outcome;
  Host host;
  for (const Round& round : rounds) {
    for (const Arrival& each : round) {
      EXPECT_TRUE(rig.engine.inject(each.from, each.frame, 0, spread(each)));
    }
    turn_all_until_quiet(rig);
    for (const Side side : {Side::access, Side::core}) {
      for (const std::string& frame : rig.take(side)) {
        if (const auto got = host.receive(frame)) {
          const Path& path = got->path;
          const std::string flow =
              path.source + path.destination + got->datagram.substr(0, 4) + std::to_string(got->protocol);
          outcome[flow].push_back(std::to_string(got->dscp) + got->datagram);
        }
      }
    }
  }
  for (const VerdictEvent& each : rig.verdicts) {
    outcome[std::string{each.call_id.view()}].emplace_back(name(each.verdict.action));
  }
  rig.check_balance();
  return outcome;
}

TEST(Handover, FourWorkersUnderTheWorstSpreadsGiveWhatOneGives) {
  const std::vector<Round> rounds = mixed_rounds();
  std::map<std::string, std::vector<std::string>> expected;
  {
    Rig one = rig_with(1);
    expected = outcome_of(one, rounds, [](const Arrival& /*each*/) { return 0; });
    EXPECT_GT(one.verdicts.size(), 60);
    EXPECT_EQ(one.count(Counter::frames_handed_over), 0);
  }
  const std::pair<std::string, Spread> spreads[] = {
      {"by addresses", by_addresses},
      {"all to one", [](const Arrival& /*each*/) { return 3; }},
      {"by ports, which only a first fragment has",
       [](const Arrival& each) {
         return each.fragment > 1 ? by_addresses(each)
                                  : (each.path.source_port + each.path.destination_port) % many_workers;
       }},
      {"fragments apart", [](const Arrival& each) { return (by_addresses(each) + 3 * each.fragment) % many_workers; }},
      {"directions apart",
       [](const Arrival& each) { return (by_addresses(each) + (each.from == Side::core ? 1 : 2)) % many_workers; }},
  };
  for (const auto& [what, spread] : spreads) {
    Rig four = rig_with(many_workers);
    auto outcome = outcome_of(four, rounds, spread);
    EXPECT_EQ(outcome.size(), expected.size()) << what;
    for (const auto& [flow, datagrams] : expected) {
      ASSERT_TRUE(outcome[flow] == datagrams) << what << ": " << testing::PrintToString(flow);
    }
    EXPECT_EQ(four.count(Counter::frames_handed_over) == 0, what == "by addresses") << what;
    for (size_t worker = 0; worker < many_workers; ++worker) {
      EXPECT_GT(four.engine.worker_status(worker).counters[Counter::frames_received], 0) << what;
    }
  }
}

TEST(Handover, ATrunkAtTheWrongWorkerKeepsItsOrderWhateverItsTags) {
  Rig rig = rig_with(many_workers);
  for (const bool v6 : {false, true}) {
    const Path path = Path::uplink(v6);
    const std::string tags[] = {"", big_endian(0x81000064, 4), big_endian(0x88a8000181000064, 8)};
    Frames sent;
    for (uint32_t call = 0; call < 150; ++call) {
      const std::string text = call % 2 == 0 ? ordinary_invite("call") : Sip::request("tel:555").response(100).text();
      for (std::string frame : path.sip(text, call)) {
        sent.push_back(frame.insert(12, tags[call % 3]));
        rig.engine.inject(Side::access, frame, 0, (by_addresses({.path = path}) + 1) % many_workers);
      }
    }
    const uint64_t before = rig.count(Counter::frames_handed_over);
    turn_all_until_quiet(rig);
    EXPECT_TRUE(rig.take(Side::core) == sent);
    EXPECT_EQ(rig.count(Counter::frames_handed_over) - before, sent.size());
  }
  rig.check_balance();
}

TEST(Handover, AStalledOwnerHoldsUpNobodyAndWhatWaitsForItLeavesAtTheEnd) {
  Rig rig = rig_with(many_workers);
  const Path path = Path::uplink();
  const size_t reader = (by_addresses({.path = path}) + 1) % many_workers;
  const std::string frame = path.sip(Sip::request("tel:555").response(100).text())[0];
  const std::string lacp = big_endian(0x0180c2000002, 6) + "\2other" + big_endian(0x8809, 2) + std::string(110, '\1');
  constexpr size_t sent = 2000;
  for (size_t count = 0; count < sent; ++count) {
    rig.engine.inject(Side::access, frame, 0, reader);
  }
  rig.engine.inject(Side::access, lacp, 0, reader);
  while (rig.engine.poll(rig.now, reader) != 0) {
  }
  EXPECT_EQ(rig.take(Side::core), Frames{lacp});
  const uint64_t waiting = rig.count(Counter::frames_handed_over);
  EXPECT_GT(waiting, 1000);
  EXPECT_EQ(rig.count(Counter::handover_full), sent - waiting);
  rig.check_balance();
  EXPECT_EQ(rig.count(Counter::frames_sent), waiting + 1);
}

TEST(Handover, AFullQueueDropsOrdinaryFramesAndNoEmergency) {
  Rig rig = rig_with(many_workers);
  const Path path = Path::uplink();
  const size_t reader = (by_addresses({.path = path}) + 1) % many_workers;
  const auto arrive = [&](const Frames& frames) {
    for (const std::string& frame : frames) {
      rig.engine.inject(Side::access, frame, 0, reader);
    }
    while (rig.engine.poll(rig.now, reader) != 0) {
    }
  };
  arrive(Frames(2000, path.sip(Sip::request("tel:555").response(100).text())[0]));
  const uint64_t dropped = rig.count(Counter::handover_full);
  ASSERT_GT(dropped, 0);

  // It starts inside a segment, behind the end of another message.
  arrive(segments_of(path, "the end of a body\r\n" + invite_to_mark("tcp"), 1400));
  constexpr uint32_t calls = 150;
  for (uint32_t call = 0; call < calls; ++call) {
    arrive(path.sip(invite_to_mark(std::to_string(call)), call) + path.sip(ordinary_invite("other"), calls + call));
  }
  EXPECT_EQ(rig.count(Counter::handover_full), dropped + 2 * calls);
  turn_all_until_quiet(rig);

  // Those that found the reserve full too have left as they came.
  const std::vector<std::string> arrived = messages_in(rig.take(Side::core));
  const auto count = [&](std::string_view start) {
    return std::ranges::count_if(arrived, [&](const std::string& each) { return each.starts_with(start); });
  };
  EXPECT_GT(count("INVITE urn:service:sos.police"), 90);
  EXPECT_EQ(count("INVITE tel:110"), rig.count(Counter::handover_bypassed) / 2);
  EXPECT_EQ(count("INVITE"), calls);
  rig.now += std::chrono::seconds{1};  // Nobody answers its probe.
  turn_all_until_quiet(rig);
  EXPECT_EQ(rig.verdicts.back().call_id.view(), "tcp");
  rig.check_balance();
}

TEST(FlowOwners, TheOwnerIsTheQueueThatANicChoosesWithOurKeyAndTable) {
  std::mt19937_64 random{112};
  for (int round = 0; round < 500; ++round) {
    const size_t workers = 1 + random() % 64;
    const size_t size = round % 2 == 0 ? 4 : 16;
    const std::string bytes =
        big_endian(random(), 8) + big_endian(random(), 8) + big_endian(random(), 8) + big_endian(random(), 8);
    const auto address = [&](size_t at) {
      return size == 4 ? Address::from_v4(&bytes[at]) : Address::from_v6(&bytes[at]);
    };
    const FlowOwners owners{workers};
    EXPECT_EQ(owners.of(address(0), address(size)), toeplitz(bytes.substr(0, 2 * size)) % 64 % workers);
    EXPECT_EQ(owners.of(address(0), address(size)), owners.of(address(size), address(0)));
  }
}

}  // namespace
}  // namespace sosgate::test
