// The bytes of the registrations file, which every later release must read.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "control/state/saved_registrations.h"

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
                    .location = {{310, 260, 3}, {'U', 'S'}, Access::five_gs, LocationSource::cell},
                    .is_behind = true};
  each.user.assign("+1555");
  each.home_domain.assign("home");
  each.path.assign("sip:a@p;lr");
  return each;
}

std::string bytes_of(std::string_view hex) {
  std::string bytes;
  for (size_t at = 0; at < hex.size(); at += 2) {
    bytes += static_cast<char>(hex_value(hex[at]) << 4 | hex_value(hex[at + 1]));
  }
  return bytes;
}

std::string entry_of(const Registration& registration) {
  std::string entry;
  std::string fields;
  FieldWriter writer{fields};
  write_fields(registration, writer);
  slot_log::append(entry, 5, fields);
  return entry;
}

std::vector<Registration> read_all(const std::string& log) {
  std::vector<Registration> all;
  EXPECT_FALSE(slot_log::read(log, registrations_format, [&](FieldReader& fields, int version) {
    all.push_back(read_registration(fields, version));
  }));
  return all;
}

TEST(RegistrationLog, AnEntryOfVersionOneIsReadWhole) {
  const auto all = read_all(
      "sosgate registrations 1\n" +
      bytes_of("a55a68000500000020010db80000000000000000000000070000b49376e2fa1810e0496b1100000013000000150000001700"
               "000000000000000000000000000000000000000000003412010136010401030255530302052b3135353504686f6d650a7369"
               "703a6140703b6c72542e0160b3762d00"));
  ASSERT_EQ(all.size(), 1);
  EXPECT_EQ(entry_of(all[0]), entry_of(every_field_set()));
}

TEST(RegistrationLog, AnEntryOfVersionTwoHasTheseBytesAndIsReadBack) {
  Registration registration = every_field_set();
  registration.instance = 0x8000000100000013;
  registration.contact = {0x19, 0x1b};
  registration.wildcard_sizes = 0x80;
  registration.is_unconfirmed = true;
  const std::string entry = entry_of(registration);
  EXPECT_EQ(fmt::format("{:02x}", fmt::join(std::vector<uint8_t>(entry.begin(), entry.end()), "")),
            "a55a96000500000020010db80000000000000000000000070000b49376e2fa1810e0496b1100000013000000010000801500"
            "0000000000001700000000000000000000000000000000000000000000000000000000000000000000000000000000000000"
            "000000003412010136010401030255530302052b3135353504686f6d650a7369703a6140703b6c72190000001b0000008000"
            "00000101815b1be62015b0c3");
  const auto all = read_all("sosgate registrations 2\n" + entry);
  ASSERT_EQ(all.size(), 1);
  EXPECT_EQ(entry_of(all[0]), entry);
}

}  // namespace
}  // namespace sosgate::test
