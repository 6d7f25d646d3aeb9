// The bytes of the file of calls, which every later release must read.
#include "control/state/saved_calls.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

namespace sosgate::test {
namespace {

using namespace std::chrono_literals;

Marking marking_with(std::string_view uri) {
  return {{Dscp{40}, FixedString<7>{"esnet.2"}, true}, UriText{uri}, UriText{"sip:e;lr"}, true, {0x21}, 0x22, 0x23};
}

// Without names, so that the compiler tells of a member that is added between two others.
Call call_with_every_field() {
  const Time time{1'800'000'000s};
  const Plmn plmn{310, 260, 3};
  const auto number = [](std::string_view digits) { return DialString::parse(digits).value_or(DialString{}); };
  const Verdict verdict{true,
                        Action::mark,
                        DetectedBy::number,
                        Roaming::inbound,
                        Registered::emergency,
                        ListRole::ours,
                        true,
                        true,
                        true,
                        Doubt::place,
                        1,
                        {plmn, {'U', 'S'}, Access::five_gs, LocationSource::cell},
                        0,
                        {plmn, 0x31},
                        number("911"),
                        RuleName{"rule"},
                        RuleName{"area"},
                        RuleName{"route"},
                        ServiceUrn::of(Service::fire)};
  const CallDetails details{true,
                            true,
                            true,
                            {plmn, 0x41},
                            {{'U', 'S'}, 0x42, FixedString<41>{"file"}},
                            Callback{"+1555"},
                            number("*911#"),
                            FixedString<16>{"hash"},
                            FixedString<35>{"cell"},
                            FixedString<31>{"partner"},
                            FixedString<63>{"urn:i"},
                            FixedString<95>{"agent"}};
  const CallRecord record{0x51,   time, 1s,   2s,   std::nullopt, Outcome::answered,           Conveyance::by_value,
                          200,    true, true, true, verdict,      FixedString<255>{"call-id"}, FixedString<95>{"sip:c"},
                          details};
  Call call{{0x11, 0x12},
            0x13,
            0x14,
            Call::Phase::answered,
            true,
            true,
            true,
            1,
            true,
            true,
            0x15,
            0x16,
            time + 1s,
            0x17,
            0x18,
            0x19,
            0x1a,
            {},
            {},
            {0x1b, 0x1c},
            record,
            marking_with("tel:1"),
            CallerHistory::RequestUri{"tel:911"},
            FixedString<247>{"sip:p"},
            marking_with("tel:2")};
  call.branches.push_back(
      {0x61, 0x62, 0x63, 0x64, 180, Branch::State::cancelled, Action::reject, 1, true, true, true, time});
  call.dialogs.push_back({0x71, true});
  return call;
}

std::string fields_of(const Call& call) {
  std::string fields;
  FieldWriter writer{fields};
  write_fields(call, writer);
  return fields;
}

TEST(SavedCalls, ACallOfVersionOneHasTheseBytesAndIsReadBack) {
  const std::string fields = fields_of(call_with_every_field());
  EXPECT_EQ(fmt::format("{:02x}", fmt::join(std::vector<uint8_t>(fields.begin(), fields.end()), "")),
            "1100000000000000120000000000000013000000140005010101010101150000001600000000ca4ecf76e2fa181700000000"
            "000000180000000000000019000000000000001a000000000000000161000000620000006300000064000000b40002020101"
            "01010000b49376e2fa180171000000011b0000001c0000000774656c3a393131057369703a7051000000000000000000b493"
            "76e2fa180100ca9a3b000000000100943577000000000000000000000000000103c8000101010763616c6c2d696405736970"
            "3a63010101030202010101020136010401030255530302360104010331000000033931310472756c65046172656105726f75"
            "74651475726e3a736572766963653a736f732e66697265010101360104010341000000025553420000000466696c65052b31"
            "353535052a3931312304686173680463656c6c07706172746e65720575726e3a69056167656e74280765736e65742e320105"
            "74656c3a31087369703a653b6c72012100000022000000000000002300000000000000280765736e65742e32010574656c3a"
            "32087369703a653b6c72012100000022000000000000002300000000000000");
  FieldReader reader{fields};
  EXPECT_EQ(fields_of(read_call(reader)), fields);
  EXPECT_TRUE(reader.is_valid());
}

TEST(SavedCalls, ACallThatIsCutShortIsRefused) {
  const std::string fields = fields_of(call_with_every_field());
  for (size_t size = 0; size < fields.size(); ++size) {
    FieldReader reader{before(fields, size)};
    read_call(reader);
    EXPECT_FALSE(reader.is_valid()) << size;
  }
}

}  // namespace
}  // namespace sosgate::test
