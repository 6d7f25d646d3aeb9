// The table of registrations and its filters, at sizes and over times that a replay does not reach.
#include "classifier/tables/registrations.h"

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <functional>

#include "classifier/prefilter/watchlist.h"
#include "classifier/sessions/registration_choice.h"

namespace sosgate::test {
namespace {

constexpr Time registered_at{std::chrono::seconds{1'800'000'000}};

Registration subscriber_number(uint32_t number, Time now = registered_at) {
  Registration each{.address = Address::from_v4(&number),
                    .learnt = now,
                    .expires = to_seconds(now) + 600,
                    .sent_by = 1,
                    .instance = fingerprint(fmt::format("imei-{}", number)),
                    .users = {fingerprint(fmt::format("+43{}", number)), fingerprint(fmt::format("imsi-{}", number))},
                    .knows_all_users = true,
                    .contact = {1, number | 1U << 31},
                    .is_behind = true};
  each.path.assign(fmt::format("sip:{}@pcscf.example;lr", number));
  return each;
}

std::string path_found(const Registrations& table, const Sender& sender, Time now) {
  const auto match = find_registration(table, sender, now);
  return match.is_found() ? std::string{match.value.registration.path.view()} : "";
}

TEST(RegistrationTable, AFullTableFindsEachByEveryKeyGenerationAfterGeneration) {
  constexpr uint32_t capacity = 3000;
  Watchlist watchlist;
  Registrations table{capacity, Paging::on_demand, watchlist};
  for (uint32_t generation = 0; generation < 4; ++generation) {
    const Time now = registered_at + generation * std::chrono::seconds{1000};
    for (uint32_t number = generation * capacity; number < (generation + 1) * capacity; ++number) {
      ASSERT_EQ(table.store(subscriber_number(number, now), now), Stored::yes);
    }
    for (uint32_t number = generation * capacity; number < (generation + 1) * capacity; ++number) {
      const Registration each = subscriber_number(number);
      for (const Sender& sender :
           {Sender{.phone = {each.address, 1}}, Sender{.user = each.users[0], .placement = Placement::mw},
            Sender{.instance = each.instance, .placement = Placement::mw},
            Sender{.contact = each.contact, .placement = Placement::mw}}) {
        ASSERT_EQ(path_found(table, sender, now), each.path.view());
      }
      ASSERT_EQ(table.at(each.address, now).size(), 1);
    }
  }
}

TEST(RegistrationTable, AFullTableIsRestoredWholeInTheOrderOfItsSlots) {
  constexpr uint32_t capacity = 50'000;
  Watchlist watchlist;
  Registrations saved{capacity, Paging::on_demand, watchlist};
  for (uint32_t number = 0; number < capacity; ++number) {
    ASSERT_EQ(saved.store(subscriber_number(number), registered_at), Stored::yes);
  }
  Registrations restored{capacity, Paging::on_demand, watchlist};
  uint32_t count = 0;
  for (size_t slot = 0; slot < saved.slots(); ++slot) {
    if (const auto each = saved.in_slot(slot, registered_at); each.is_found()) {
      count += restored.restore(each.value, registered_at) == Stored::yes ? 1 : 0;
    }
  }
  EXPECT_EQ(count, capacity);
}

TEST(RegistrationTable, TakesAtMost250BytesForEach) { EXPECT_LE(Registrations::bytes_for(2'000'000), 250 * 2'000'000); }

TEST(RegistrationTable, ARefreshStoresWhateverItChanges) {
  const auto describe = [](const Registration& each) {
    return fmt::format("{} {} {} {} {} {} {} {} {} {} {} {} {}", each.expires, each.learnt.time_since_epoch().count(),
                       each.sent_by, each.contact.place, each.contact.user, fmt::join(each.users, ","), each.hop,
                       each.wildcard_sizes, each.location.plmn.text(), each.user.view(), each.home_domain.view(),
                       each.path.view(), each.is_behind);
  };
  const std::vector<std::function<void(Registration&)>> changes{
      [](Registration& /*same*/) {},
      [](Registration& each) { each.sent_by = 3; },
      [](Registration& each) { each.contact.place = 3; },
      [](Registration& each) { each.users[1] = fingerprint("other"); },
      [](Registration& each) { each.users[1] = 0; },
      [](Registration& each) { each.users[2] = fingerprint("third"); },
      [](Registration& each) { each.hop = 9; },
      [](Registration& each) { each.wildcard_sizes = 16; },
      [](Registration& each) { each.is_behind = false; },
      [](Registration& each) { each.location.plmn.mnc = 2; },
      [](Registration& each) { each.user.assign("+437654321"); },
      [](Registration& each) { each.home_domain.assign("ims.exampl3"); },
      [](Registration& each) { each.path.assign("sip:8@pcscf.example;lr"); },
      [](Registration& each) { each.path.assign("sip:7@pcscf.example;ob"); },
      [](Registration& each) { each.path.assign("sip:7@pcscf.example;lr;ob"); },
  };
  const auto registration_at = [](Time now) {
    Registration each = subscriber_number(7, now);
    each.location = {.plmn = {262, 1, 2}, .source = LocationSource::cell};
    each.user.assign("+431234567");
    each.home_domain.assign("ims.example");
    return each;
  };
  const Time later = registered_at + std::chrono::seconds{100};
  for (const auto& change : changes) {
    Watchlist watchlist;
    Registrations table{100, Paging::on_demand, watchlist};
    ASSERT_EQ(table.store(registration_at(registered_at), registered_at), Stored::yes);
    table.take_changed_slots();
    Registration refreshed = registration_at(later);
    change(refreshed);
    ASSERT_EQ(table.store(refreshed, later), Stored::yes);
    EXPECT_EQ(table.take_changed_slots().size(), 1);
    // One that names no place keeps the last.
    Registration unlocated = refreshed;
    unlocated.location = {};
    ASSERT_EQ(table.store(unlocated, later), Stored::yes);
    const std::vector<Registration> stored = table.at(refreshed.address, later + std::chrono::seconds{550});
    ASSERT_EQ(stored.size(), 1);
    EXPECT_EQ(describe(stored[0]), describe(refreshed));
  }
}

TEST(RegistrationTable, ARestoredOneDoesNotReplaceANewerOne) {
  Watchlist watchlist;
  Registrations table{100, Paging::on_demand, watchlist};
  Registration newer = subscriber_number(7, registered_at + std::chrono::seconds{5});
  newer.path.assign("sip:newer@pcscf.example;lr");
  table.store(newer, newer.learnt);
  table.restore(subscriber_number(7), newer.learnt);
  EXPECT_EQ(path_found(table, {.phone = {newer.address, 1}}, newer.learnt), newer.path.view());
}

TEST(RegistrationTable, AShortFingerprintCountsOnlyAtItsAddressAndIsRefreshedInPlace) {
  Watchlist watchlist;
  Registrations table{100, Paging::on_demand, watchlist};
  const Registration whole = subscriber_number(7);
  Registration old = whole;
  old.instance = static_cast<ShortFingerprint>(old.instance);
  old.users[1] = static_cast<ShortFingerprint>(old.users[1]);
  old.contact = {};
  table.restore(old, registered_at);
  Sender sender{.user = whole.users[1], .instance = whole.instance, .placement = Placement::mw};
  EXPECT_EQ(path_found(table, sender, registered_at), "");
  sender.phone = {whole.address, 1};
  EXPECT_EQ(path_found(table, sender, registered_at), whole.path.view());
  table.store(whole, registered_at);
  EXPECT_EQ(table.count(registered_at), 1);
}

TEST(RegistrationTable, AnEmergencyRegistrationIsFoundAmongAnyNumberOfItsIdentitysOthers) {
  Watchlist watchlist;
  Registrations table{100, Paging::on_demand, watchlist};
  for (uint32_t device = 0; device <= 40; ++device) {
    Registration each = subscriber_number(device);
    each.users = {fingerprint("+431")};
    each.emergency = device == 40;
    table.store(each, registered_at);
  }
  const auto match = find_registration(
      table, {.user = fingerprint("+431"), .placement = Placement::mw, .dialled_urn = true}, registered_at);
  EXPECT_TRUE(match.is_found() && match.value.registration.emergency && !match.value.certainly_emergency);
}

RC_GTEST_PROP(RegistrationTable, KeepsNamesOfAnyLength,
              (const std::string& user, const std::string& domain, const std::string& path)) {
  Watchlist watchlist;
  Registrations table{64, Paging::on_demand, watchlist};
  Registration each = subscriber_number(7);
  each.user.assign(user);
  each.home_domain.assign(domain);
  each.path.assign(path + path + *rc::gen::element<std::string>("", "@host;lr", "@host;transport=tcp", "@h;x=y") +
                   path);
  table.store(each, registered_at);
  const Registration found = table.at(each.address, registered_at).at(0);
  RC_ASSERT(found.user == each.user && found.home_domain == each.home_domain && found.path == each.path);
  RC_ASSERT(found.users == each.users);
}

TEST(ExpiringFilter, MissesNoKeyEvenWhenItOverflowsAndForgetsThemInTime) {
  ExpiringFilter<64> filter;
  for (uint64_t each = 0; each < 500; ++each) {
    filter.add(hash_words(each, 0), 100, 50);
    EXPECT_TRUE(each > 7 || !filter.may_contain(hash_words(each + 1, 0), 50));
  }
  for (uint64_t each = 0; each < 500; ++each) {
    EXPECT_TRUE(filter.may_contain(hash_words(each, 0), 99));
    EXPECT_FALSE(filter.may_contain(hash_words(each, 0), 100));
  }
}

TEST(CountingFilter, MissesNoKeyAndLetsFewOthersThrough) {
  CountingFilter filter;
  const auto count_in = [&](uint64_t first) {
    size_t count = 0;
    for (uint64_t each = first; each < first + 10'000; ++each) {
      count += filter.may_contain(hash_words(each, 0)) ? 1 : 0;
    }
    return count;
  };
  for (uint64_t each = 0; each < 20'000; ++each) {
    filter.add(hash_words(each, 0));
  }
  for (uint64_t each = 10'000; each < 20'000; ++each) {
    filter.remove(hash_words(each, 0));
  }
  EXPECT_EQ(count_in(0), 10'000);
  EXPECT_LT(count_in(10'000), 100);
}

}  // namespace
}  // namespace sosgate::test
