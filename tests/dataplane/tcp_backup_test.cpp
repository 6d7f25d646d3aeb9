// The connection store with a working copy: what a successor finds after a stop, a kill and a power cut.
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <csignal>
#include <filesystem>
#include <map>

#include "dataplane/tcp/state/connection_store.h"

namespace sosgate::test {
namespace {

class TcpBackup : public testing::Test {
 protected:
  using Store = tcp::ConnectionStore;
  using Shifts = std::map<uint16_t, uint32_t>;  // By port.

  TcpBackup() { std::filesystem::create_directory(folder); }
  void TearDown() override { std::filesystem::remove_all(folder); }

  static tcp::Key key_at(uint16_t port) { return {.ports = {port, 5060}}; }

  static void record(Store& store, uint16_t port, uint32_t shift, uint32_t now) {
    const uint32_t found = store.find(key_at(port));
    store.write(found != tcp::not_stored ? found : store.add(key_at(port), now), key_at(port),
                {.shifts = {shift, 0}, .is_acknowledged = true, .positions = Store::Positions{.next = {port, shift}}},
                now);
  }
  static void erase(Store& store, uint16_t port) { store.erase(store.find(key_at(port)), key_at(port)); }

  // Each record must be whole.
  static Shifts shifts_in(const Store& store) {
    Shifts all;
    for (const Store::Unsettled& each : store.list_unsettled(0)) {
      const uint16_t port = each.ends.value_or(std::array<Endpoint, 2>{})[0].port;
      const Store::Record found = store.read(store.find(key_at(port)));
      EXPECT_TRUE(found.is_acknowledged);
      EXPECT_EQ(found.positions.value_or(Store::Positions{}).next, (std::array<uint32_t, 2>{port, found.shifts[0]}));
      all[port] = found.shifts[0];
    }
    return all;
  }

  // Copies the two files as a kill would leave them now.
  void copy_as_killed() const {
    std::filesystem::copy(saved, left_saved, std::filesystem::copy_options::overwrite_existing);
    std::filesystem::copy(working, left_working, std::filesystem::copy_options::overwrite_existing);
  }

  // It leaves connection 1 changed, 2 erased and 3 new since the last sync.
  void run_until_killed() const {
    Store store{saved, working};
    record(store, 1, 10, 100);
    record(store, 2, 20, 100);
    EXPECT_FALSE(store.sync());
    record(store, 1, 11, 100);
    erase(store, 2);
    record(store, 3, 30, 101);
    copy_as_killed();
  }

  const std::string folder = testing::TempDir() + "sosgate-backup-" + std::to_string(getpid());
  const std::string saved = folder + "/saved";
  const std::string working = folder + "/working";
  const std::string left_saved = folder + "/left-saved";
  const std::string left_working = folder + "/left-working";
};

TEST_F(TcpBackup, AStopLeavesEverythingOnTheDiskAndNoWorkingCopy) {
  run_until_killed();
  EXPECT_FALSE(std::filesystem::exists(working));
  EXPECT_EQ(shifts_in(Store{saved}), (Shifts{{1, 11}, {3, 30}}));
  EXPECT_EQ(shifts_in(Store{saved, working}), (Shifts{{1, 11}, {3, 30}}));
}

TEST_F(TcpBackup, AKillLosesNothingAndTheSuccessorSavesIt) {
  run_until_killed();
  EXPECT_EQ(shifts_in(Store{left_saved, left_working}), (Shifts{{1, 11}, {3, 30}}));
  EXPECT_EQ(shifts_in(Store{left_saved}), (Shifts{{1, 11}, {3, 30}}));
}

TEST_F(TcpBackup, AKillBeforeTheFirstSyncLosesNothing) {
  Store store{saved, working};
  record(store, 1, 10, 100);
  copy_as_killed();
  EXPECT_EQ(shifts_in(Store{left_saved, left_working}), (Shifts{{1, 10}}));
}

TEST_F(TcpBackup, APowerCutLeavesTheLastSync) {
  run_until_killed();
  std::filesystem::remove(left_working);
  EXPECT_EQ(shifts_in(Store{left_saved, left_working}), (Shifts{{1, 10}, {2, 20}}));
}

TEST_F(TcpBackup, AWorkingCopyIsVoidOnceAProcessHasRunWithoutIt) {
  run_until_killed();
  {
    Store between{left_saved};
    erase(between, 1);
    record(between, 2, 22, 100);
  }
  EXPECT_EQ(shifts_in(Store{left_saved, left_working}), (Shifts{{2, 22}}));
}

TEST_F(TcpBackup, AKillLosesNothingAfterTheClockWasSetBack) {
  run_until_killed();
  Store store{saved, working};
  record(store, 1, 12, 50);
  copy_as_killed();
  EXPECT_EQ(shifts_in(Store{left_saved, left_working}), (Shifts{{1, 12}, {3, 30}}));
}

TEST_F(TcpBackup, OnlyAKillWhoseWorkingCopyIsNotTakenOverIsReported) {
  run_until_killed();
  EXPECT_FALSE((Store{left_saved, left_working}.may_be_outdated()));
  EXPECT_FALSE((Store{saved, working}.may_be_outdated()));
  for (const std::string& another : {folder + "/another", std::string{}}) {
    run_until_killed();
    EXPECT_TRUE((Store{left_saved, another}.may_be_outdated()));
    EXPECT_FALSE((Store{left_saved, another}.may_be_outdated()));
  }
}

TEST_F(TcpBackup, WhatCannotBeSavedStaysInTheWorkingCopy) {
  rlimit limit{};
  getrlimit(RLIMIT_FSIZE, &limit);
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  {
    Store store{saved, working};
    record(store, 1, 10, 100);
    const rlimit one_page{4096, limit.rlim_max};
    setrlimit(RLIMIT_FSIZE, &one_page);
    EXPECT_EQ(store.sync(), std::errc::file_too_large);
  }
  setrlimit(RLIMIT_FSIZE, &limit);
  std::ignore = std::signal(SIGXFSZ, handler);
  EXPECT_EQ(shifts_in(Store{saved, working}), (Shifts{{1, 10}}));
}

TEST_F(TcpBackup, TheWorkingCopyOfARemovedFileIsEmptied) {
  run_until_killed();
  std::filesystem::remove(left_saved);
  Store store{left_saved, left_working};
  record(store, 4, 40, 50);
  EXPECT_EQ(shifts_in(store), (Shifts{{4, 40}}));
}

}  // namespace
}  // namespace sosgate::test
