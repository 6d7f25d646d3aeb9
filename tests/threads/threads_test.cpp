// Two workers and the control thread at once. The tsan preset runs this under ThreadSanitizer.
#include <gtest/gtest.h>

#include <thread>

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
    if (table.read(0, seen)) {
      ASSERT_EQ(std::ranges::count(seen, seen[0]), 32);
    }
  }
  ASSERT_TRUE(table.read(0, seen));
  EXPECT_EQ(seen[0], writes);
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
      const Path path = Path::uplink(true, 100 + phone);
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
      const Path path = Path::uplink(true, 100 + phone);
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
      EXPECT_TRUE(!registration || registration->path.view().starts_with("sip:token"));
    }
    EXPECT_LE(state.calls.in_progress(SIZE_MAX).size(), 2 * phones);
  }
  rig.engine.poll(start_time, 0);
  rig.engine.poll(start_time, 1);
  rig.engine.drain(rig);
  EXPECT_EQ(std::ranges::count_if(published, [](const auto& each) { return !each.expired(); }), 1);
  EXPECT_EQ(rig.verdicts.size(), 2 * phones);
  EXPECT_EQ(std::ranges::count(rig.records, Outcome::answered, &CallRecord::outcome), phones);
  EXPECT_EQ(rig.count(Counter::path_fallbacks), 0);
}

TEST(Watchlist, AFlagIsNeverDownWhileACallLastsThoughAnotherWorkerKeepsTakingItDown) {
  constexpr int rounds = 200'000;
  Watchlist watchlist;
  std::thread other{[&] {
    for (int round = 0; round < rounds; ++round) {
      watchlist.is_watched(7, 0);
    }
  }};
  int missed = 0;
  for (int round = 0; round < rounds; ++round) {
    watchlist.add_call(7);
    missed += watchlist.may_be_watched(7) ? 0 : 1;
    watchlist.remove_call(7);
  }
  other.join();
  EXPECT_EQ(missed, 0);
}

}  // namespace
}  // namespace sosgate::test
