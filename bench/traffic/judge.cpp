#include "bench/traffic/judge.h"

#include <fmt/core.h>

namespace sosgate::bench {
namespace {

using Fault = std::optional<std::string_view>;

Fault unless(bool holds, std::string_view fault) { return holds ? std::nullopt : Fault{fault}; }

std::string_view first_line(std::string_view message) { return before(message, message.find('\r')); }
std::string_view body_of(std::string_view message) { return after(message, message.find("\r\n\r\n")); }

// Whether `edited` is `original` with this one header added, anywhere.
bool adds_only(std::string_view original, std::string_view edited, std::string_view header) {
  const size_t at = edited.find(header);
  return at != npos && at <= edited.find("\r\n\r\n") && before(edited, at) == before(original, at) &&
         after(edited, at + header.size()) == after(original, at);
}

Fault fault_in_380(const Dialogue& dialogue, const Heard& heard, const Expectations& expectations) {
  const auto has = [&](std::string_view header, std::string_view opening, std::string_view value) {
    return heard.text.find(fmt::format("\r\n{}: {}{}", header, opening, value)) != npos;
  };
  if (heard.at != Side::access || !heard.text.starts_with("SIP/2.0 380 ")) {
    return "no 380 came back";
  }
  if (!has("Call-ID", "", dialogue.call.call_id) || !has("CSeq", "", "1 INVITE")) {
    return "the 380 answers another request";
  }
  if (!has("P-Asserted-Identity", "<", Population::path_of(dialogue.phone)) &&
      (expectations.all_are_registered || !has("P-Asserted-Identity", "<", World::pcscf_uri))) {
    return "the 380 lacks the phone's Path";
  }
  if (!has("Contact", "<", std::string{dialogue.urn.view()} + ">")) {
    return "the 380 lacks the service URN";
  }
  return unless(body_of(heard.text).find("<type>emergency</type>") != npos, "the 380 lacks its XML body");
}

Fault fault_in_priority(std::string_view expected, const Heard& heard) {
  return adds_only(expected, heard.text, World::priority_line)
             ? unless(heard.dscp == World::emergency_dscp, "it lacks the DSCP")
             : "it lacks the URN or the priority, or has other changes";
}

}  // namespace

Fault find_fault(const Dialogue& dialogue, std::string_view sent, const Heard& heard,
                 const Expectations& expectations) {
  if (dialogue.fate() == Fate::redirected) {
    return fault_in_380(dialogue, heard, expectations);
  }
  if (heard.at == dialogue.speaker()) {
    return "it was answered";
  }
  switch (dialogue.fate()) {
    case Fate::marked:
      return fault_in_priority(
          fmt::format("INVITE {} SIP/2.0{}", dialogue.urn.view(), after(sent, first_line(sent).size())), heard);
    case Fate::prioritised:
      return fault_in_priority(sent, heard);
    case Fate::indicated:
      return unless(adds_only(sent, heard.text, World::indication_line), "it lacks that, or has other changes");
    default:
      return unless(expectations.is_proxied
                        ? first_line(sent) == first_line(heard.text) && body_of(sent) == body_of(heard.text)
                        : sent == heard.text,
                    "it was changed");
  }
}

}  // namespace sosgate::bench
