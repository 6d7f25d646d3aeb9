// Several workers and the control thread at once. The tsan preset runs this under ThreadSanitizer.
#include <gtest/gtest.h>

#include <barrier>
#include <thread>

#include "dataplane/common/flow_owners.h"
#include "tests/support/rig.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

constexpr Time start_time{std::chrono::seconds{1'800'000'000}};

TEST(Threads, AReaderNeverSeesHalfOfARecord) {
  using Record = std::array<uint64_t, 32>;
  SharedTable<Record> table{10, Paging::on_demand};
  std::atomic<int> writers{2};
  std::atomic<uint64_t> writes{0};
  const auto write = [&] {
    for (int round = 0; round < 5000; ++round) {
      if (auto claim = table.claim(0)) {
        Record record;
        claim.read(record);
        record.fill(record[0] + 1);
        claim.write(record, SlotLabel::of(1, 1, false));
        ++writes;
      }
    }
    --writers;
  };
  const std::jthread first{write};
  const std::jthread second{write};
  Record seen{};
  while (writers != 0) {
    if (table.read(0, seen) == Presence::found) {
      ASSERT_EQ(std::ranges::count(seen, seen[0]), 32);
    }
  }
  ASSERT_EQ(table.read(0, seen), Presence::found);
  EXPECT_EQ(seen[0], writes);
}

TEST(Threads, AWriterThatIsHeldUpKeepsNoOtherFromFindingRoom) {
  using Record = std::array<uint64_t, 2>;
  SharedTable<Record> table{10, Paging::on_demand};
  // First the slots are free, and then they hold records that may be evicted.
  for (uint32_t expires = 100; expires < 102; ++expires) {
    std::vector<SharedTable<Record>::Claim> claims;
    claims.reserve(table.slots());
    while (claims.size() < table.slots()) {
      claims.push_back(table.claim_room(1, 1, Eviction::expendable_too));
      ASSERT_TRUE(claims.back()) << "beside " << claims.size() - 1 << " other writers";
    }
    EXPECT_FALSE(table.claim_room(1, 1, Eviction::expendable_too));
    for (auto& claim : claims) {
      claim.write({}, SlotLabel::of(1, expires, true));
    }
  }
}

// What one worker's thread does.
class Driver {
 public:
  Driver(MemoryEngine& engine, size_t worker) : engine_(engine), worker_(worker) {}

  std::vector<std::string> send(Side from, const Frames& frames) {
    Frames out;
    for (const std::string& frame : frames) {
      engine_.inject(from, frame, 0, worker_);
      engine_.poll(start_time, worker_);
    }
    for (const Side side : {Side::access, Side::core}) {
      engine_.collect(
          side, [&](std::string_view frame, uint32_t /*cut_off*/) { out.emplace_back(frame); }, SIZE_MAX, worker_);
    }
    return messages_in(out);
  }

 private:
  MemoryEngine& engine_;
  size_t worker_;
};

std::string path_of(uint32_t phone) { return "<sip:token" + std::to_string(phone) + "@pcscf.example;lr>"; }

// From the phone to a host of the core for which the flow is this one of two workers'.
Path uplink_through(size_t worker, uint32_t phone) {
  Path path = Path::uplink(true, 100 + phone);
  while (FlowOwners{2}.of(Address::from_v6(path.source.data()), Address::from_v6(path.destination.data())) != worker) {
    ++path.destination.back();
  }
  return path;
}

// Behind a P-CSCF, a phone's REGISTER, its INVITE and its BYE may each go to another host, and so to another worker.
TEST(Threads, WorkersShareRegistrationsAndCallsWhileThePolicyIsReloaded) {
  constexpr uint32_t phones = 150;
  Settings settings = small_settings();
  settings.workers = 2;
  Rig rig{settings};
  std::atomic<uint32_t> started{0};
  std::atomic<uint32_t> finished{0};

  const std::jthread first{[&] {
    Driver driver{rig.engine, 0};
    for (uint32_t phone = 0; phone < phones; ++phone) {
      const Path path = uplink_through(0, phone);
      const Sip request = Sip::request("sip:home", "REGISTER").with("To", "<sip:+4915550123@home>");
      driver.send(
          Side::core,
          path.reversed().sip(
              request.response(200).with("Contact", "<sip:198.51.100.7:6200>").with("Path", path_of(phone)).text()));
      EXPECT_EQ(driver.send(Side::access, path.sip(invite_to_mark("call"))),
                std::vector{as_marked(invite_to_mark("call"))});
      ++started;
    }
  }};
  const std::jthread second{[&] {
    Driver driver{rig.engine, 1};
    for (uint32_t phone = 0; phone < phones; ++phone, ++finished) {
      while (started <= phone) {
        std::this_thread::yield();
      }
      const Path path = uplink_through(1, phone);
      driver.send(Side::core, path.reversed().sip(Sip::request("tel:110").call("call").response(200).text()));
      driver.send(Side::access,
                  path.sip(Sip::request("sip:psap", "BYE").call("call").with("To", "<tel:110>;tag=core").text()));
      for (const std::string& answer : driver.send(Side::access, path.sip(invite_to_reject("abroad")))) {
        EXPECT_EQ(header_values(answer, "P-Asserted-Identity"), std::vector{path_of(phone)});
      }
    }
  }};

  std::vector<std::weak_ptr<const Policy>> published;
  const std::string policy_text = example_policy_text();
  while (finished < phones) {
    auto policy = policy_from(policy_text);
    published.emplace_back(policy);
    rig.engine.set_policy(std::move(policy));
    rig.engine.drain(rig);
    SharedState& state = rig.engine.state();
    for (const uint32_t slot : state.registrations.take_changed_slots()) {
      const auto registration = state.registrations.in_slot(slot, start_time);
      EXPECT_TRUE(!registration.is_found() || registration.value.path.view().starts_with("sip:token"));
    }
    for (const uint32_t slot : state.calls.take_changed_slots()) {
      const Lookup<Call> call = state.calls.in_slot(slot);
      EXPECT_TRUE(!call.is_found() || call.value.record.id != 0);
    }
    size_t in_progress = 0;
    state.calls.for_each_in_progress([&](const Call& /*call*/) { ++in_progress; });
    EXPECT_LE(in_progress, 2 * phones);
  }
  rig.engine.poll(start_time, 0);
  rig.engine.poll(start_time, 1);
  rig.engine.drain(rig);
  EXPECT_EQ(std::ranges::count_if(published, [](const auto& each) { return !each.expired(); }), 1);
  EXPECT_EQ(rig.verdicts.size(), 2 * phones);
  EXPECT_EQ(std::ranges::count(rig.records, Outcome::answered, &CallRecord::outcome), phones);
  EXPECT_EQ(rig.count(Counter::call_table_full), 0);
  EXPECT_EQ(rig.count(Counter::path_fallbacks), 0);
}

// A P-CSCF forks to two hosts, and its REGISTER may be answered by two.
TEST(Threads, TwoWorkersThatLearnOneThingAtOnceStoreItOnce) {
  constexpr uint32_t phones = 150;
  Settings settings = small_settings();
  settings.workers = 2;
  Rig rig{settings};
  std::barrier together{2};
  const auto work = [&](size_t worker) {
    Driver driver{rig.engine, worker};
    for (uint32_t phone = 0; phone < phones; ++phone) {
      const Path path = uplink_through(worker, phone);
      const Sip request = Sip::request("sip:home", "REGISTER").with("To", "<sip:+4915550123@home>");
      const Frames accepted =
          path.reversed().sip(request.response(200).with("Contact", "<sip:198.51.100.7:6200>").text());
      const Frames invite = path.sip(Sip::request("tel:110")
                                         .call("call")
                                         .with("Via", "SIP/2.0/UDP p;branch=z9hG4bK" + std::to_string(worker))
                                         .text());
      together.arrive_and_wait();
      driver.send(Side::core, accepted);
      together.arrive_and_wait();
      EXPECT_TRUE(driver.send(Side::access, invite).at(0).starts_with("INVITE urn:"));
    }
  };
  std::jthread other{work, 1};
  work(0);
  other.join();
  EXPECT_EQ(rig.engine.state().registrations.count(start_time), phones);
  EXPECT_EQ(rig.engine.state().calls.count(), phones);
}

TEST(Threads, FourWorkersHandEachOtherTheFragmentsOfCallsAndEachIsMarkedOnce) {
  constexpr size_t workers = 4;
  constexpr uint32_t calls = 120;
  Settings settings = small_settings();
  settings.workers = workers;
  settings.limits.datagrams = 1024;
  Rig rig{settings};
  std::array<Frames, workers> arriving;
  std::vector<std::string> expected;
  for (uint32_t call = 0; call < calls; ++call) {
    const std::string invite = invite_to_mark("call-" + std::to_string(call));
    const Path path = Path::uplink(call % 2 == 0, 10 + call % 16 * 5);
    size_t reader = call;
    for (const std::string& frame : path.frames(17, path.udp(invite), 700, call)) {
      arriving[reader++ % workers].push_back(frame);
    }
    expected.push_back(as_marked(invite));
  }

  std::vector<std::jthread> threads;
  threads.reserve(workers);
  for (size_t worker = 0; worker < workers; ++worker) {
    threads.emplace_back([&, worker](const std::stop_token& stop) {
      for (const std::string& frame : arriving[worker]) {
        rig.engine.inject(Side::access, frame, 0, worker);
        rig.engine.poll(start_time, worker);
      }
      while (!stop.stop_requested()) {
        rig.engine.poll(start_time, worker);
        std::this_thread::yield();
      }
    });
  }
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes{1};
  while (rig.verdicts.size() < calls && std::chrono::steady_clock::now() < deadline) {
    rig.engine.drain(rig);
    std::this_thread::yield();
  }
  threads.clear();

  // A later fragment that comes before its first leaves as it is, and makes no message.
  std::vector<std::string> marked = messages_in(rig.take(Side::core));
  std::ranges::sort(marked);
  std::ranges::sort(expected);
  EXPECT_TRUE(marked == expected);
  EXPECT_GT(rig.count(Counter::frames_handed_over), calls);
  rig.check_balance();
}

TEST(Threads, NoChangeToARouteIsLostOrMadeTwice) {
  KeyedTable<RouteState> routes{16, Paging::upfront};
  std::atomic<uint32_t> made{0};
  const auto count_failures = [&] {
    for (uint64_t round = 0; round < 20'000; ++round) {
      made += routes.update(hash_words(round % 4, 0), 1, [](RouteState& state) { ++state.failures; }) ? 1 : 0;
    }
  };
  std::jthread other{count_failures};
  count_failures();
  other.join();
  uint32_t stored = 0;
  for (uint64_t route = 0; route < 4; ++route) {
    stored += routes.find(hash_words(route, 0), 1).failures;
  }
  EXPECT_EQ(stored, made);
  EXPECT_GT(stored, 20'000);
}

TEST(Watchlist, AFlagIsNeverDownWhileACallLastsThoughAnotherWorkerKeepsTakingItDown) {
  constexpr int rounds = 200'000;
  Watchlist watchlist;
  std::thread other{[&] {
    for (int round = 0; round < rounds; ++round) {
      watchlist.sweep(0, 0);
    }
  }};
  int missed = 0;
  for (int round = 0; round < rounds; ++round) {
    watchlist.add_call({.hop = 7});
    missed += watchlist.may_be_watched(7) ? 0 : 1;
    watchlist.remove_call({.hop = 7});
  }
  other.join();
  EXPECT_EQ(missed, 0);
}

}  // namespace
}  // namespace sosgate::test
