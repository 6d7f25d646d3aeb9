// Addresses as text.
#include "classifier/base/address.h"

#include <gtest/gtest.h>

namespace sosgate::test {
namespace {

TEST(Address, IsSpeltAsRfc5952HasIt) {
  for (const auto& [given, spelt] : {std::pair{"[2001:0DB8:0:0:1:0:0:1]", "2001:db8::1:0:0:1"},
                                     {"::ffff:10.0.0.1", "10.0.0.1"},
                                     {"198.51.100.0", "198.51.100.0"}}) {
    EXPECT_EQ(Address::parse(given).value_or(Address{}).text().view(), spelt);
  }
}

TEST(Address, AnIpv4AddressHasOneSpelling) {
  for (const char* text :
       {"10.0.0.01", "010.0.0.1", "10.0.0.256", "10.0.0.1000", "10..0.0.1", "10.0.0.1.", "10.0.0", "1.1.1.1.1"}) {
    EXPECT_EQ(Address::parse(text), std::nullopt) << text;
  }
}

}  // namespace
}  // namespace sosgate::test
