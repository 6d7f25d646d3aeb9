// Addresses as text, against the C library.
#include "classifier/base/address.h"

#include <arpa/inet.h>
#include <gtest/gtest.h>

namespace sosgate::test {
namespace {

TEST(Address, EveryPatternOfZeroGroupsIsSpeltAsInetNtopSpellsIt) {
  for (unsigned pattern = 0; pattern < 256; ++pattern) {
    std::array<uint16_t, 8> groups{};
    for (size_t index = 0; index < groups.size(); ++index) {
      groups[index] = (pattern >> index & 1) != 0 ? htons(0xabcd >> index * 2) : 0;
    }
    std::array<char, INET6_ADDRSTRLEN> spelt{};
    inet_ntop(AF_INET6, groups.data(), spelt.data(), spelt.size());
    const Address address = Address::from_v6(groups.data());
    // The C library writes some addresses in the obsolete IPv4-compatible form.
    if (std::string_view{spelt.data()}.find('.') == npos) {
      EXPECT_EQ(address.text().view(), spelt.data());
    }
    EXPECT_EQ(Address::parse(address.text().view()), address);
  }
  EXPECT_EQ(Address::parse("198.51.100.0")->text().view(), "198.51.100.0");
}

}  // namespace
}  // namespace sosgate::test
