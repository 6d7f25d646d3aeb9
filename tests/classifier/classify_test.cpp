// No call is lost: whatever goes in leaves unchanged, or as a message that parses.
#include "classifier/decision/classify.h"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <filesystem>

#include "classifier/loader/loader.h"
#include "library/files.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

// What is wrong with the message that leaves; empty if nothing is.
std::string harm_to(std::string_view original, const Policy& policy) {
  // A block of the exact size lets AddressSanitizer see a read past the end.
  const std::vector<char> exact{original.begin(), original.end()};
  const std::string_view text{exact.data(), exact.size()};
  const Classification result = classify(text, policy);
  if (result.verdict.action == Action::pass) {
    return result.message == text ? "" : "changed";
  }
  sip::Message in;
  sip::Message out;
  if (in.read(text) || out.read(result.message)) {
    return "does not parse";
  }
  if (result.verdict.action == Action::reject) {
    const bool framed =
        header_values(result.message, "Content-Length") == std::vector{std::to_string(out.body().size())};
    return out.start().status == 380 && framed && out.body().starts_with("<?xml") ? "" : "a broken 380";
  }
  for (const sip::Header header : {sip::Header::via, sip::Header::from, sip::Header::to, sip::Header::call_id}) {
    if (out.value(header) != in.value(header)) {
      return "a header changed";
    }
  }
  if (out.start().uri != result.verdict.urn.view() || !out.has(sip::Header::resource_priority)) {
    return "not marked";
  }
  return out.body() == in.body() && out.head_is_complete() == in.head_is_complete() ? "" : "the body changed";
}

const Policy& policy_behind_pcscf() {
  static const auto policy = load_policy_file(SOSGATE_SOURCE_DIR "/examples/behind-pcscf.toml").value();
  return *policy;
}

std::string short_invite(const std::string& uri, const std::string& cell) {
  return Sip::request(uri)
      .cell(cell)
      .with("User-Agent", "")
      .with("Allow", "")
      .with("Resource-Priority", "wps.1, esnet.4")
      .body("v=0\r\n\r\n")
      .text();
}

RC_GTEST_PROP(Classify, ADamagedRequestLeavesUnchangedOrParses, ()) {
  std::string text = short_invite(*rc::gen::element<std::string>("urn:service:sos.fire", "tel:110", "sip:112@a"),
                                  *rc::gen::element<std::string>("26201", "23201", "20801"));
  const auto token = rc::gen::element<std::string>("", "\r", "\n", "\r\n", "\r\n ", "\"", "\\", "<", ">", ",", ";", ":",
                                                   "=", "%", std::string(1, '\0'), "\xff",
                                                   ";tag=", "\nv:", "\nResource-Priority:esnet.0", "\nRoute:");
  for (int round = 0; round < 30; ++round) {
    const size_t at = *rc::gen::resize(100, rc::gen::inRange<size_t>(0, text.size()));
    const size_t removed = *rc::gen::inRange<size_t>(0, 12);
    text.replace(at, removed, *token);
    RC_ASSERT(harm_to(text, example_policy()) == "");
    RC_ASSERT(harm_to(text, policy_behind_pcscf()) == "");
  }
}

RC_GTEST_PROP(Classify, AnyBytesLeaveUnchangedOrParse, (const std::string& bytes)) {
  RC_ASSERT(harm_to(bytes, example_policy()) == "");
  const std::string text = "INVITE urn:service:sos SIP/2.0\r\nX: " + bytes;
  RC_ASSERT(harm_to(text, example_policy()) == "");
}

TEST(Classify, EveryPrefixOfARequestLeavesUnchangedOrParses) {
  std::string text = short_invite("tel:17", "20801");
  for (const bool with_cr : {true, false}) {
    if (!with_cr) {
      std::erase(text, '\r');
    }
    for (size_t size = 0; size <= text.size(); ++size) {
      ASSERT_EQ(harm_to(before(text, size), example_policy()), "") << size;
    }
  }
}

TEST(Classify, AMalformedHeaderThatIsNotNeededChangesNothing) {
  for (const char* header : {"Contact", "Route", "Expires", "Content-Length", "Geolocation", "Accept", "Date",
                             "P-Asserted-Identity", "Resource-Priority", "Cellular-Network-Info"}) {
    for (const char* value : {"\"", "<", "\\", ";;,,", "-1", "\xff\r"}) {
      Sip invite = Sip::request("tel:110").with(header, value);
      EXPECT_EQ(classify(invite.text(), example_policy()).verdict.action, Action::mark) << header << value;
      EXPECT_EQ(classify(invite.cell("20801").text(), example_policy()).verdict.action, Action::reject)
          << header << value;
    }
  }
}

TEST(Classify, ARequestThatCannotBeAnsweredIsMarked) {
  const Sip roamer = Sip::request("tel:112").cell("20801");
  const auto no_identity = policy_from("version = 1\nnetwork.plmns = '262-01'");
  for (const Classification& result :
       {classify(Sip{roamer}.with("Via", "junk").text(), example_policy()), classify(roamer.text(), *no_identity)}) {
    EXPECT_EQ(result.verdict.rule.view(), "cannot-answer");
    EXPECT_EQ(first_line(result.message), "INVITE urn:service:sos SIP/2.0");
  }
}

TEST(Classify, ARequestWithNoRoomForTheMarkLeavesUnchanged) {
  std::string text = Sip::request("tel:112").text();
  text.resize(sip::max_message_size, 'x');
  const Classification result = classify(text, example_policy());
  EXPECT_TRUE(result.verdict.emergency);
  EXPECT_EQ(result.error, sip::ReadError::too_large);
  EXPECT_TRUE(result.message == text);
}

TEST(Classify, TheBuiltInPolicyMarksEverywhere) {
  for (const char* uri : {"urn:service:sos.fire", "tel:112", "tel:911", "tel:110"}) {
    const Verdict verdict = classify(Sip::request(uri).cell("20801").text(), *default_policy()).verdict;
    EXPECT_EQ(verdict.action, std::string_view{uri} == "tel:110" ? Action::pass : Action::mark) << uri;
  }
}

TEST(Classify, TheTortureMessagesOfRfc4475And5118) {
  if (corpus_folder().empty()) {
    GTEST_SKIP() << "SOSGATE_CORPUS is not set";
  }
  const auto rejecting = policy_from(example_policy_text() + "[[rules]]\naction = 'reject'");
  size_t emergencies = 0;
  for (const char* folder : {"/rfc4475", "/rfc5118"}) {
    for (const auto& file : std::filesystem::directory_iterator{corpus_folder() + folder}) {
      SCOPED_TRACE(file.path());
      std::string text = read_file(file.path()).value();
      EXPECT_EQ(classify(text, example_policy()).message, text);
      const sip::StartLine start = sip::read_start_line(text);
      if (start.is_request()) {
        text = replaced(text, std::string{start.uri}, "urn:service:sos");
        EXPECT_EQ(harm_to(text, example_policy()) + harm_to(text, *rejecting), "");
        emergencies += classify(text, example_policy()).verdict.emergency ? 1 : 0;
      }
    }
  }
  EXPECT_GT(emergencies, 25);
}

}  // namespace
}  // namespace sosgate::test
