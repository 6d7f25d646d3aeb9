// The file in which edited connections outlive the process.
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "dataplane/tcp/state/connection_store.h"
#include "tests/dataplane/tcp_segments.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

// `connections` as the release with version 1 left it at a kill -9, after a 380 of 537 bytes to an INVITE of 356 from
// 198.51.100.1:40000 to 198.51.100.2:5060. All its other bytes were zero.
constexpr size_t version_1_size = 6'291'480;
const std::map<size_t, std::string> version_1_bytes{{0, "736f732d6c65647201000000010000005f5192c0f5fb380a"},
                                                    {1'076'472, "34aff0eceebf0ac39cfeffff1902000001000000d59e286b"}};
constexpr uint32_t version_1_time = 0x6b289ed5;

class TcpStore : public testing::Test {
 protected:
  TcpStore() {
    settings.connection_store_path = testing::TempDir() + "sosgate-version-1-" + std::to_string(getpid());
    std::ofstream file{settings.connection_store_path, std::ios::binary};
    for (const auto& [at, hex] : version_1_bytes) {
      file.seekp(static_cast<std::streamoff>(at));
      for (size_t digit = 0; digit < hex.size(); digit += 2) {
        file.put(static_cast<char>(std::stoi(hex.substr(digit, 2), nullptr, 16)));
      }
    }
    file.close();
    std::filesystem::resize_file(settings.connection_store_path, version_1_size);
  }
  void TearDown() override { std::filesystem::remove(settings.connection_store_path); }

  Settings settings = small_settings();
  const Path path{big_endian(0xc6336401, 4), big_endian(0xc6336402, 4), 40000, 5060};
};

TEST_F(TcpStore, Version1OpensAndItsConnectionCarriesOnAcrossTwoRestarts) {
  const std::string request = Sip::request("sip:a@b", "BYE").text();
  const std::string response = Sip::request("sip:a@b", "BYE").response(200).text();
  uint32_t from_phone = 10'000;
  uint32_t from_core = 50'000;
  for (const bool is_migrated : {false, true}) {
    Rig rig{settings};
    rig.now = Time{std::chrono::seconds{version_1_time + 5}};
    const auto listed = rig.engine.connection_store().list_unsettled(to_seconds(rig.now));
    ASSERT_EQ(listed.size(), 1);
    EXPECT_EQ(listed[0].shifts, (std::array{-356, 537}));
    EXPECT_EQ(listed[0].ends.has_value(), is_migrated);
    EXPECT_EQ(listed[0].since, version_1_time);

    rig.send(Side::core, bare_segment(path.reversed(), from_core, "", ack_only, from_phone - 356));
    EXPECT_EQ(rig.take(Side::access), bare_segment(path.reversed(), from_core + 537, "", ack_only, from_phone));
    rig.send(Side::access, bare_segment(path, from_phone, request, ack_only, from_core + 537));
    EXPECT_EQ(rig.take(Side::core), bare_segment(path, from_phone - 356, request, ack_only, from_core));
    from_phone += request.size();
    rig.send(Side::core, bare_segment(path.reversed(), from_core, response, ack_only, from_phone - 356));
    EXPECT_EQ(rig.take(Side::access), bare_segment(path.reversed(), from_core + 537, response, ack_only, from_phone));
    from_core += response.size();
    EXPECT_FALSE(rig.engine.connection_store().sync());
  }
}

TEST_F(TcpStore, Version1OpensThroughAWorkingCopy) {
  const tcp::ConnectionStore store{settings.connection_store_path, settings.connection_store_path + "-working"};
  const auto listed = store.list_unsettled(version_1_time);
  ASSERT_EQ(listed.size(), 1);
  EXPECT_EQ(listed[0].shifts, (std::array{-356, 537}));
  EXPECT_EQ(listed[0].since, version_1_time);
}

TEST_F(TcpStore, AConnectionThatHasBeenSilentForADayIsNotListed) {
  const tcp::ConnectionStore store{settings.connection_store_path};
  EXPECT_EQ(store.count_unsettled(version_1_time + 86'400), 1);
  EXPECT_EQ(store.count_unsettled(version_1_time + 86'401), 0);
}

}  // namespace
}  // namespace sosgate::test
