// The bytes of the registrations file, which every later release must read.
#include "control/node/registration_log.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

namespace sosgate::test {
namespace {

Registration every_field_set() {
  Registration each{.address = Address::parse("2001:db8::7").value_or(Address{}),
                    .learnt = Time{std::chrono::seconds{1'800'000'000}},
                    .expires = 1'800'003'600,
                    .sent_by = 0x11,
                    .instance = 0x13,
                    .users = {0x15, 0x17},
                    .hop = 0x1234,
                    .emergency = true,
                    .knows_all_users = true,
                    .location = {{310, 260, 3}, {'U', 'S'}, Access::five_gs, LocationSource::cell}};
  each.user.assign("+1555");
  each.home_domain.assign("home");
  each.path.assign("sip:a@p;lr");
  return each;
}

TEST(RegistrationLog, AnEntryOfVersionOneHasTheseBytesAndIsReadBack) {
  std::string entry;
  registration_log::append(entry, 5, every_field_set());
  EXPECT_EQ(fmt::format("{:02x}", fmt::join(std::vector<uint8_t>(entry.begin(), entry.end()), "")),
            "a55a68000500000020010db80000000000000000000000070000b49376e2fa1810e0496b1100000013000000150000001700"
            "000000000000000000000000000000000000000000003412010136010401030255530302052b3135353504686f6d650a7369"
            "703a6140703b6c72542e0160b3762d00");

  std::string again;
  EXPECT_FALSE(registration_log::read("sosgate registrations 1\n" + entry,
                                      [&](const Registration& each) { registration_log::append(again, 5, each); }));
  EXPECT_EQ(again, entry);
}

}  // namespace
}  // namespace sosgate::test
