// The policy file: its defaults, includes and encodings, and what is said about its faults.
#include "classifier/loader/loader.h"

#include <gtest/gtest.h>

#include <map>

#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

using PolicyFiles = std::map<std::string, std::string>;

PolicyOrFaults load_main_of(const PolicyFiles& files) {
  return load_policy(
      {"main", files.at("main")},
      [&](const std::string& /*includer*/, const std::string& path) -> tl::expected<SourceFile, std::string> {
        if (!files.contains(path)) {
          return tl::make_unexpected(path + " is missing");
        }
        return SourceFile{path, files.at(path)};
      });
}

std::string report_of(const PolicyOrFaults& loaded) {
  std::string report;
  for (const Diagnostic& fault : loaded ? Diagnostics{} : loaded.error()) {
    report += fault.text() + "\n";
  }
  return report;
}

std::string numbers_in(const PolicyOrFaults& loaded) {
  if (!loaded) {
    return report_of(loaded);
  }
  std::string numbers;
  for (const NumberEntry& entry : (*loaded)->numbers.own_entries()) {
    for (const DialString& number : entry.dial) {
      numbers.append(numbers.empty() ? "" : " ").append(number.view());
    }
  }
  return numbers;
}

std::string list_of(const std::string& dial) { return "[[numbers]]\ncountry = 'DE'\ndial = " + dial + "\n"; }

TEST(Loader, OnlyTheVersionIsRequired) {
  const auto policy = policy_from("version = 1");
  EXPECT_EQ(policy->placement, Placement::gm);
  EXPECT_EQ(policy->unknown_origin, UnknownOrigin::try_as_dialled);
  EXPECT_TRUE(policy->has_built_in_numbers);
  EXPECT_EQ(policy->mark.priority.dscp, Dscp{46});
  EXPECT_EQ(policy->mark.priority.resource_priority.view(), "esnet.1");
  EXPECT_EQ(policy->mark.indicate_number.view(), "112");
  EXPECT_EQ(policy->registration.emergency, EmergencyRegister::mark);
  EXPECT_TRUE(policy->reject.contact && policy->mark.redirect_failures && policy->registration.forbid_ordinary);
  EXPECT_FALSE(policy->reject.emergency_registration || policy->mark.indicate);
  EXPECT_EQ(report_of(load_main_of({{"main", ""}})),
            "main:1: the key \"version\" is missing; start the file with: version = 1\n");
}

TEST(Loader, EachFaultHasItsLineAndItsMend) {
  const struct {
    std::string text;  // From line 2.
    int line;
    const char* says;
  } rows[] = {
      {"[netwrok]", 2, "did you mean \"network\"?"},
      {"[network]\nplmn = '262-01'", 3, "unknown key \"plmn\" in network; did you mean \"plmns\"?"},
      {"[mark]\ncolour = 1", 3, "the keys here are resource_priority, dscp"},
      {"[mark]\ninclude = 'a'", 3, "at the top of the file"},
      {"[[network]]", 2, "expected a table"},
      {"network.plmns = [\n'262-01',\n'262-1']", 4, "\"262-1\" is not a PLMN"},
      {"network.plmns = [262-01]", 2, "in quotes"},
      {"network.domains = 'sip:a.example'", 2, "not a domain name"},
      {"network.placement = 'mv'", 2, "did you mean \"mw\"?"},
      {"network.pcscf_uri = \"sip:a\\r\\nX: y\"", 2, R"("sip:a\x0d\x0aX: y" is not a SIP URI)"},
      {"network.ecscf_uri = 'sip:a;lr'\nmark.ecscf_uri = 'sip:b;lr'", 3, "keep one of the two"},
      {"reject.contact = 'yes'", 2, "true or false"},
      {"reject.reason = \"a\\u0000\"", 2, "no control characters"},
      {"reject.reason = \u201ca\u201d", 2, "curly quotes"},
      {"mark.dscp = 64", 2, "from 0 to 63"},
      {"mark.resource_priority = 'esnet.5'", 2, "not one of esnet.0"},
      {"mark.known_urns = 'urn:service:sos.a b'", 2, "not an emergency URN"},
      {"mark.indicate_number = '*1'", 2, "digits only"},
      {"registration.emergency = 404", 2, "not one of mark, 403, 420"},
      {"registration.when.roaming = 'outbound'", 2, "set emergency to"},
      {"registration = { emergency = 403, when.number = '112' }", 2, "unknown key \"number\""},
      {"mark.progress_timeout = '10s'", 2, "seconds from 0 to 120, without quotes"},
      {"mark.progress_timeout = 0.2", 2, "1 or more, or 0"},
      {"mark.hold_down = nan", 2, "seconds from 1 to"},
      {"network.ecscf_uri = ['sip:a;lr', 'sip:b;lr']", 2, "write a [[routes]] entry for each"},
      {"[[areas]]\nname = 'a'\ntac = '1'", 2, "give plmn here"},
      {"[[areas]]\nname = 'a'\nplmn = '262-01'", 2, "\"tac\" is missing"},
      {"[[areas]]\nname = 'a'\nplmn = '262-01'\ntac = []", 5, "no cell is in the area"},
      {"[[areas]]\nname = 'a'\nplmn = '262-01'\ntac = [100]", 5, "in hex and in quotes"},
      {"[[areas]]\nname = 'a'\nplmn = '262-01'\ntac = '00AF-00A0'", 5, "a rising range"},
      {"[[areas]]\nname = 'a'\nplmn = '262-01'\ntac = ['1',\n'00A10000B01']", 6, "up to 6 hex digits"},
      {"[[areas]]\nname = 'north'\nplmn = '262-01'\ntac = '1'\n[[routes]]\ntarget = 'tel:1'\nwhen.area = 'nort'", 8,
       "did you mean \"north\"?"},
      {"[[routes]]\necscf_uri = 'sip:a;lr,sip:b;lr'", 3, "it takes one URI"},
      {"[[routes]]\ntarget = 'tel:+431,tel:+432'", 3, "it takes one URI"},
      {"[[routes]]\ntarget = 'tel:police'", 3, "is not a tel or SIP URI"},
      {"[[routes]]\ntarget = 'tel:110#'", 3, "is not a tel or SIP URI"},
      {"[[routes]]\ntarget = 'sip:+49405550110'", 3, "is not a tel or SIP URI"},
      {"[[routes]]\ntarget = 110", 3, "in quotes"},
      {"[[routes]]\ntarget = 'tel:1'\nprobe = '[2001:db8::7'", 4, "a UDP port"},
      {"[[routes]]\nname = 'a'", 2, "give ecscf_uri or target"},
      {"[[routes]]\ntarget = '+49405550110'", 3, "like \"tel:+49405550110\""},
      {"[[routes]]\ntarget = 'tel:+49 40 555'", 3, "with no spaces"},
      {"[[routes]]\ntarget = 'tel:1'\nprobe = 'sip:a;transport=tcp'", 4, "a UDP port"},
      {"[[routes]]\ntarget = 'tel:1'\nprobe = 'a:99999'", 4, "a UDP port"},
      {"[[routes]]\nname = 'a'\ntarget = 'tel:1'\n[[routes]]\nname = 'A'\ntarget = 'tel:2'", 5, "is taken"},
      {"[[routes]]\nname = 'digits'\ntarget = 'tel:1'", 2, "is taken"},
      {"[[partners]]\nname = 'a'", 2, "give its plmns or domains"},
      {"network.plmns = '262-01'\n[[partners]]\nplmns = '26201'", 3, "also belongs to the network at main:2"},
      {"[[numbers]]\ndial = '1'", 2, "\"country\" is missing"},
      {"[[numbers]]\ncountry = 'UK'\ndial = '999'", 3, "like \"GB\""},
      {list_of("[]"), 2, "has no number"},
      {list_of("[000]"), 4, "leading zero must be in quotes"},
      {list_of("[08]"), 4, "leading zero must be in quotes"},
      {list_of("[110, 0118]"), 4, "leading zero must be in quotes"},
      {list_of("[0x70]"), 4, "\"0x70\" is not a number to dial"},
      {list_of("[1.12]"), 4, "in quotes"},
      {list_of("['110, 112']"), 4, "not a number to dial"},
      {list_of("'1'") + "services = ['polcie']", 5, "did you mean \"police\"?"},
      {list_of("'1'") + "pattern = '11('", 5, "not a valid RE2 pattern"},
      {list_of("'1'") + "pattern = \"11\\d\"", 5, "single quotes"},
      {"[[rules]]\nname = 'a'", 2, "\"action\" is missing"},
      {"[[rules]]\naction = 'forbid'", 3, "not one of pass, mark, reject"},
      {"[[rules]]\naction = 'pass'\nwhen.number = []", 4, "an empty list matches nothing"},
      {"[[rules]]\naction = 'pass'\nwhen = { acess = 'wlan' }", 4, "did you mean \"access\"?"},
      {"include = 'absent'", 2, "absent is missing"},
      {"include = 'blank'", 2, "blank is empty"},
      {"\n# caf\xe9", 3, "save the file as UTF-8"},
      {"a = " + std::string(5000, '['), 2, "nested"},
  };
  for (const auto& row : rows) {
    const std::string report = report_of(load_main_of({{"main", "version = 1\n" + row.text}, {"blank", "\n"}}));
    EXPECT_TRUE(report.starts_with("main:" + std::to_string(row.line) + ": ") && report.find(row.says) != npos &&
                std::ranges::count(report, '\n') == 1)
        << before(row.text, 100) << "\ngave: " << report;
  }
}

TEST(Loader, ReportsAllFaultsAtOnceByFileAndLine) {
  const auto loaded = load_main_of({
      {"main", "version = 2\ninclude = ['b', 'a']\n[[rules]]\naction = 'x'\n[mark]\ndscp = -1\nzzz = 1"},
      {"a", "[network]"},
      {"b", list_of("['x',\n'y']")},
  });
  ASSERT_FALSE(loaded);
  std::string places;
  for (const Diagnostic& fault : loaded.error()) {
    places += fault.origin.file + ":" + std::to_string(fault.origin.line) + " ";
  }
  EXPECT_EQ(places, "main:1 main:4 main:6 main:7 b:3 b:4 a:1 ");
}

TEST(Loader, AnIntegerIsTakenAsItIsSpelt) {
  EXPECT_EQ(numbers_in(
                load_main_of({{"main", "version = 1\n" + list_of("[112,+49110, '116 117', 0 ]") + list_of("110# a")}})),
            "112 +49110 116117 0 110");
  EXPECT_EQ(numbers_in(load_main_of(
                {{"main", "version = 1\nnumbers = [{ pattern = '\u00e4\u20ac', country = 'DE', dial = 17}]"}})),
            "17");
}

TEST(Loader, AFileComesBeforeItsIncludesAndIsReadOnce) {
  EXPECT_EQ(numbers_in(load_main_of({{"main", "version = 1\ninclude = ['a', 'b']\n" + list_of("1")},
                                     {"a", "include = 'c'\n" + list_of("2")},
                                     {"b", "version = 1\ninclude = 'c'\n" + list_of("4")},
                                     {"c", list_of("3")}})),
            "1 2 3 4");
}

TEST(Loader, IncludesMustEnd) {
  PolicyFiles files{{"main", "version = 1\ninclude = '0'"}, {"0", "\ninclude = 'main'"}};
  EXPECT_TRUE(report_of(load_main_of(files)).starts_with("0:2: include: main includes itself"));
  for (int depth = 0; depth < 20; ++depth) {
    files[std::to_string(depth)] = "include = '" + std::to_string(depth + 1) + "'";
  }
  EXPECT_EQ(report_of(load_main_of(files)), "15:1: include: includes are nested more than 16 deep\n");
  EXPECT_NE(report_of(load_policy({"text", files.at("main")})).find("cannot include"), npos);
}

TEST(Loader, ReadsWhatEditorsSave) {
  const auto saved = [](const std::string& mark, size_t width, size_t place, std::string_view line_end) {
    std::string bytes = mark;
    for (const char c : "version = 1\n" + list_of("[110]")) {
      for (const char each : c == '\n' ? line_end : std::string_view{&c, 1}) {
        bytes.append(width, '\0')[bytes.size() - width + place] = each;
      }
    }
    return bytes;
  };
  for (const std::string& bytes :
       {saved("", 1, 0, "\r\n"), saved("", 1, 0, "\r"), saved("\xef\xbb\xbf", 1, 0, "\n"),
        saved("\xff\xfe", 2, 0, "\r\n"), saved("\xfe\xff", 2, 1, "\n"), saved({"\xff\xfe\0\0", 4}, 4, 0, "\n")}) {
    EXPECT_EQ(numbers_in(load_main_of({{"main", bytes}})), "110") << testing::PrintToString(bytes);
  }
}

TEST(Printable, GivesOneLineOfUtf8WithNoControls) {
  const std::pair<const char*, const char*> rows[] = {
      {"caf\u00e9 \u20ac \U0001f691", "caf\u00e9 \u20ac \U0001f691"},
      {"\x1b[2J\r\n\x7f", R"(\x1b[2J\x0d\x0a\x7f)"},
      {"\xc2\x9b", R"(\xc2\x9b)"},
      {"\xff\x9b", R"(\xff\x9b)"},
      {"\xc0\x8a", R"(\xc0\x8a)"},
      {"\xe2\x80\xa8", R"(\xe2\x80\xa8)"},
      {"\xe2\x80\x8f", R"(\xe2\x80\x8f)"},
      {"\xed\xa0\x80", R"(\xed\xa0\x80)"},
      {"\xe2\x82", R"(\xe2\x82)"},
  };
  for (const auto& [text, wanted] : rows) {
    EXPECT_EQ(printable(text), wanted);
  }
}

}  // namespace
}  // namespace sosgate::test
