// Which numbers a phone knows, and as which service: one row for each rule (TS 24.229 5.1.6.1 and the annexes).
#include <gtest/gtest.h>

#include "tests/handset/phones.h"

namespace sosgate::test {
namespace {

struct RecognitionRow {
  const char* rule;
  std::string profile;
  const char* number;
  const char* wanted;  // The list, the sub-service, and "choice" if one is reported.
};

std::string listed(const std::string& list, const std::string& services) {
  return list + " = { dial = '123', services = [" + services + "] }\n";
}

std::vector<RecognitionRow> recognition_rows() {
  const std::string no_sim = "home = 'none'\n";
  const std::string two = "'ambulance', 'fire'";
  const std::string gas = "extended = { dial = '123', urn = 'urn:service:sos.gas' }\n";
  const std::string allowed = "wlan_numbers_allowed = true\n";
  return {
      {"every phone knows 112", "", "112", "equipment"},
      {"every phone knows 911", "", "911", "equipment"},
      {"with a SIM, 110 is an ordinary number", "", "110", "nowhere"},
      {"with a SIM, 999 is an ordinary number", "", "999", "nowhere"},
      {"no SIM: 112", no_sim, "112", "equipment"},
      {"no SIM: 000", no_sim, "000", "equipment"},
      {"no SIM: 08", no_sim, "08", "equipment"},
      {"no SIM: 110", no_sim, "110", "equipment"},
      {"no SIM: 999", no_sim, "999", "equipment"},
      {"no SIM: 118", no_sim, "118", "equipment"},
      {"no SIM: 119", no_sim, "119", "equipment"},
      {"no SIM: nothing else", no_sim, "17", "nowhere"},
      {"only the whole number counts", "", "1120", "nowhere"},
      {"the emergency button", "", "", "button"},
      {"a number that the maker added", listed("equipment", "'fire'"), "123", "equipment fire"},

      {"category 0x01", "sim.hex = '21f3ff01'", "123", "sim police"},
      {"category 0x02", "sim.hex = '21f3ff02'", "123", "sim ambulance"},
      {"category 0x04", "sim.hex = '21f3ff04'", "123", "sim fire"},
      {"category 0x08", "sim.hex = '21f3ff08'", "123", "sim marine"},
      {"category 0x10", "sim.hex = '21f3ff10'", "123", "sim mountain"},
      {"no category", "sim.hex = '21f3ff00'", "123", "sim"},
      {"the eCall bits name no service", "sim.hex = '21f3ff60'", "123", "sim"},
      {"the SIM gives 112 a type", "sim.hex = '11f2ff01'", "112", "sim police"},

      {"several types on the SIM, at home", listed("sim", two), "123", "sim ambulance choice"},
      {"several types in two records", "sim.hex = ['21f3ff04', '21f3ff02']", "123", "sim ambulance choice"},
      {"several types, visiting", "serving = '208-01'\n" + listed("sim", two), "123", "sim"},
      {"one type, visiting", "serving = '208-01'\n" + listed("sim", "'fire'"), "123", "sim fire"},
      {"another PLMN at home is visited", "serving = '262-02'\n" + listed("sim", two), "123", "sim"},
      {"a longer MNC is another PLMN", "serving = '262-001'\n" + listed("sim", two), "123", "sim"},
      {"WLAN compares countries: same", "access = 'wlan'\nserving = '262-02'\n" + listed("sim", two), "123",
       "sim ambulance choice"},
      {"WLAN compares countries: other", "access = 'wlan'\ncountry = 'FR'\n" + listed("sim", two), "123", "sim"},

      {"the local list", "local.hex = '34 04 030821f3'", "123", "local marine"},
      {"a match, and no type on the SIM", listed("sim", "") + listed("local", "'fire'"), "123", "local fire"},
      {"a match with the same types, visiting", "serving = '208-01'\n" + listed("sim", two) + listed("local", two),
       "123", "local ambulance choice"},
      {"a match with the same one type", listed("sim", "'fire'") + listed("local", "'fire'"), "123", "local fire"},
      {"a clash", listed("sim", "'police'") + listed("local", "'fire'"), "123", "local fire choice"},
      {"a local list from another PLMN here", "lists_from = '262-02'\n" + listed("local", ""), "123", "local"},
      {"a local list from another country", "lists_from = '208-01'\n" + listed("local", ""), "123", "nowhere"},

      {"an extended sub-service is appended", gas, "123", "extended gas"},
      {"an empty sub-service", "extended.hex = '7a 0005 00 0221f3 00'", "123", "extended"},
      {"extended wins over local", gas + listed("local", "'fire'"), "123", "extended gas"},
      {"extended against the SIM", gas + listed("sim", "'fire'"), "123", "extended gas choice"},
      {"extended against the equipment", "extended.hex = '7a 0008 00 0211f2 03e7f01c'", "112", "extended gas choice"},
      {"extended for the country", "lists_from = '262-02'\nextended.hex = '7a 0005 00 0221f3 00'", "123", "extended"},
      {"extended for another PLMN", "lists_from = '262-02'\nextended.hex = '7a 0005 01 0221f3 00'", "123", "nowhere"},
      {"extended for this PLMN", "lists_from = '262-01'\nextended.hex = '7a 0005 01 0221f3 00'", "123", "extended"},

      {"WLAN numbers, allowed", "access = 'wlan'\n" + allowed + listed("wlan", "'fire'"), "123", "wlan fire"},
      {"WLAN numbers, forbidden", "access = 'wlan'\nwlan_numbers_allowed = false\n" + listed("wlan", ""), "123",
       "nowhere"},
      {"WLAN numbers, no indicator", "access = 'wlan'\n" + listed("wlan", ""), "123", "nowhere"},
      {"local wins over WLAN", allowed + listed("wlan", "'fire'") + listed("local", "'police'"), "123",
       "local police choice"},
  };
}

std::string recognised(const handset::Profile& phone, const char* number) {
  const handset::Recognition result = handset::recognise(phone, digits(number));
  EXPECT_EQ(result.urn.empty(), !result.recognised());
  const std::string service{result.urn.sub_service()};
  return std::string{name(result.list)} + (service.empty() ? "" : " " + service) +
         (result.choice.empty() ? "" : " choice");
}

TEST(Recognition, FollowsEachRuleOnEveryAccess) {
  for (const RecognitionRow& row : recognition_rows()) {
    handset::Profile phone = phone_with(row.profile);
    const std::vector<Access> accesses = phone.access == Access::wlan
                                             ? std::vector{Access::wlan}
                                             : std::vector{Access::gprs, Access::eps, Access::five_gs};
    for (const Access access : accesses) {
      phone.access = access;
      EXPECT_EQ(recognised(phone, row.number), row.wanted) << row.rule << " on " << name(access);
    }
  }
}

}  // namespace
}  // namespace sosgate::test
