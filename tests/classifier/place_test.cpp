// Networks and countries.
#include "classifier/policy/place.h"

#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <set>

#include "classifier/policy/networks.h"
#include "library/files.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

std::string territories_of(std::string_view plmn) {
  std::string codes;
  for (const Country country : Plmn::parse(plmn).value_or(Plmn{}).region()) {
    codes += (codes.empty() ? "" : " ") + std::string{country.code()};
  }
  return codes;
}

TEST(Place, PlmnKeepsTheLengthOfItsMnc) {
  EXPECT_EQ(Plmn::parse("262-01"), (Plmn{262, 1, 2}));
  EXPECT_EQ(Plmn::parse("310260"), (Plmn{310, 260, 3}));
  EXPECT_NE(Plmn::parse("262-01"), Plmn::parse("262-001"));
  EXPECT_EQ((Plmn{1, 1, 2}).text(), "001-01");
  for (const char* bad : {"", "262", "262-1", "262-0001", "26a-01", "262--1", "000-00", "262-+1"}) {
    EXPECT_FALSE(Plmn::parse(bad)) << bad;
  }
}

TEST(Place, HomeDomainPutsThePaddedMncFirst) {
  EXPECT_EQ((Plmn{567, 26, 2}).ims_domain(), "ims.mnc026.mcc567.3gppnetwork.org");
  EXPECT_EQ(Plmn::from_domain("IMS.MNC026.MCC567.3gppNetwork.org"), (Plmn{567, 26, 3}));
  EXPECT_EQ(Plmn::from_domain("mnc26.mcc567.pub.3gppnetwork.org"), (Plmn{567, 26, 3}));
  EXPECT_FALSE(Plmn::from_domain("ims.mnc0026.mcc567.3gppnetwork.org"));
  EXPECT_FALSE(Plmn::from_domain("imsmnc026.mcc567.3gppnetwork.org"));
  EXPECT_FALSE(Plmn::from_domain("ims.mnc026.mcc567.3gppnetwork.org.example"));
}

TEST(Place, AnMccMaySpanTerritories) {
  EXPECT_EQ(territories_of("262-01"), "DE");
  EXPECT_EQ(territories_of("234-15"), "GB");
  EXPECT_EQ(territories_of("234-58"), "IM GB");
  EXPECT_EQ(territories_of("310-260"), "US PR VI");
  EXPECT_EQ(territories_of("340-01"), "GP MQ GF BL MF");
  EXPECT_EQ(territories_of("425-05"), "PS IL");
  EXPECT_EQ(territories_of("001-01"), "");
}

TEST(Place, TheQuickReadingOfACellAgreesWithTheFullOne) {
  const Networks networks{{{262, 1, 2}, {262, 555, 3}, {310, 26, 2}, {310, 410, 3}, {1, 1, 2}}};
  size_t quick = 0;
  for (const uint16_t mcc : {1, 208, 262, 310, 311, 405, 502, 738}) {
    for (int digits = 0; digits < 1000; ++digits) {
      const std::string id = Plmn{mcc, static_cast<uint16_t>(digits), 3}.text().erase(3, 1) + "00a1";
      for (const size_t length : {2, 3}) {
        if (const Plmn plmn = Plmn::from_digits(id.data(), id.data() + 3, length); networks.is_only_reading(plmn)) {
          ASSERT_EQ(networks.read(id, length), plmn) << id;
          ++quick;
        }
      }
    }
  }
  EXPECT_GT(quick, 2000);
}

TEST(Place, EveryNetworkOfThePublicListIsInItsTerritory) {
  if (corpus_folder().empty()) {
    GTEST_SKIP() << "SOSGATE_CORPUS is not set";
  }
  // Listed under a country whose MCC they do not use; a cell with such a code is taken to be in the MCC's country.
  const std::set<std::string> borrowed{"255-00 MD", "255-98 RU", "270-77 BE", "270-99 BE"};
  const Networks none_listed;
  size_t checked = 0;
  for (const auto& row : nlohmann::json::parse(read_file(corpus_folder() + "/numbers/mcc-mnc-list.json").value())) {
    const std::string plmn = row["mcc"].get<std::string>() + "-" + row["mnc"].get<std::string>();
    if (row["countryCode"].is_null() || !Plmn::parse(plmn)) {
      continue;
    }
    const Plmn network = Plmn::parse(plmn).value_or(Plmn{});
    EXPECT_EQ(none_listed.read(network.text().erase(3, 1) + "00a1", network.mnc_digits), network) << plmn;
    const std::string listed = row["countryCode"];
    for (size_t at = 0; at < listed.find('-') && at < listed.size(); at += 3) {
      const std::string country = listed.substr(at, 2);
      EXPECT_TRUE(territories_of(plmn).find(country) != npos || borrowed.contains(plmn + " " += country))
          << plmn << " is in " << country;
      ++checked;
    }
  }
  EXPECT_GT(checked, 2500);
}

}  // namespace
}  // namespace sosgate::test
