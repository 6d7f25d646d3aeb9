// The readers of SIP, of number lists and of the policy.
#include "classifier/decision/classify.h"
#include "classifier/decision/own_requests.h"
#include "classifier/loader/loader.h"
#include "classifier/offline/lists/nas.h"
#include "classifier/offline/lists/sim.h"
#include "classifier/sip/framer.h"
#include "classifier/sip/party.h"
#include "tests/fuzz/targets.h"
#include "tests/support/rig.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

bool have_same_index(const sip::Message& a, const sip::Message& b) {
  const auto same_field = [](const sip::Field& x, const sip::Field& y) {
    return x.begin == y.begin && x.value == y.value && x.end == y.end && x.header == y.header;
  };
  return a.head_end() == b.head_end() && std::ranges::equal(a.fields(), b.fields(), same_field);
}

const std::string routed_policy =
    "version = 1\nnetwork = { placement = 'mw', plmns = '262-01', pcscf_uri = 'sip:p', ecscf_uri = 'sip:e;lr' }\n"
    "[[areas]]\nname = 'a'\ntac = ['00A0-00AF', '1']\n[[partners]]\ndomains = 'operator.example'\n"
    "[[routes]]\nname = 'r'\nwhen.area = 'a'\ntarget = 'tel:+4940555'\nprobe = '[::1]:5060'\n";

size_t framed_size(std::string_view stream, size_t cut) {
  sip::Framer framer;
  framer.begin_message();
  const size_t first = framer.consume(before(stream, cut));
  return framer.is_in_message() ? first + framer.consume(after(stream, cut)) : first;
}

// The message stands in for the request and for its response.
void feed_own_requests(const sip::Message& message) {
  std::vector<char> room(sip::max_message_size);
  const sip::Identifiers identifiers{message};
  for (const auto write : {write_ack, write_bye}) {
    const auto text = write(identifiers, message, room);
    promise(!text || text->find("\r\n\r\n") == text->size() - 4, "text from the wire ends a request of ours early");
  }
  sip::Message sent;
  const auto cancel = write_cancel(identifiers, room);
  promise(!cancel || (sent.read(*cancel) != sip::ReadError::not_sip && sent.body().empty()), "our CANCEL is broken");
}

void feed_sip(std::string_view input) {
  static const std::vector<sip::Kernels> all_kernels = sip::available_kernels();
  sip::Message plain;
  const auto error = plain.read(input, sip::plain_kernels());
  for (const sip::Kernels& kernels : all_kernels) {
    sip::Message message;
    promise(message.read(input, kernels) == error && have_same_index(message, plain), "a SIMD target disagrees");
    const std::string_view lines = after(input, plain.start().end);
    promise(kernels.find_branch(lines) == sip::plain_kernels().find_branch(lines),
            "a SIMD target finds another branch");
  }
  for (const sip::Field& field : error ? std::span<const sip::Field>{} : plain.fields()) {
    const sip::Party quick = sip::split_party(plain.value(field));
    const sip::Party slow = sip::split_any_party(plain.value(field));
    promise(quick.user == slow.user && quick.place.host == slow.place.host && quick.place.port == slow.place.port &&
                quick.uri == slow.uri && quick.parameters == slow.parameters,
            "the two readings of a party disagree");
  }
  promise(framed_size(input, input.size() / 3) == framed_size(input, input.size()), "framing depends on the cut");
  promise(sip::Framer{}.find_message(input) <= input.size(), "a message starts past the end");

  if (!error && plain.start().is_request()) {
    feed_own_requests(plain);
  }
  static const auto routed = policy_from(routed_policy);
  const std::string marked = classify(input, *routed).message;
  promise(marked == input || sip::opens_message(marked), "a route has broken a request");

  const Classification result = classify(input, example_policy());
  promise(!result.verdict.is_found() || could_be_emergency(plain.start().uri, example_policy()),
          "the prefilter would miss an emergency");
  if (result.verdict.action == Action::pass) {
    promise(result.message == input, "a message that passes has changed");
    return;
  }
  sip::Message sent;
  const auto sent_error = sent.read(result.message);
  promise(!sent_error || sent_error == sip::ReadError::too_many_headers, "what is sent does not parse");
  if (!sent_error && result.verdict.action == Action::mark) {
    promise(sent.start().uri == result.verdict.marked_urn().view() && sent.body() == plain.body(), "a mark is wrong");
  }
}

std::vector<std::string> sip_seeds() {
  Sip wlan = Sip::request("sip:%31-10;x=y@host;user=phone");
  wlan.with("P-Access-Network-Info", "IEEE-802.11;i-wlan-node-id=\"a,b\";country=AT, 3GPP-NR;network-provided")
      .with("Cellular-Network-Info", "3GPP-GERAN;cgi-3gpp=2320100010002")
      .with("Resource-Priority", "wps.1,\r\n esnet.4")
      .with("From", "\"A \\\"b\\\"\" <sip:anonymous@anonymous.invalid>;tag=1");
  Sip withheld = Sip::request("sip:urn%3Aservice%3Asos.fire@host");
  withheld.with("From", "<sip:anonymous@anonymous.invalid>;tag=1")
      .with("P-Preferred-Identity", "<sip:000000010000010@ims.mnc01.mcc208.pub.3gppnetwork.org>")
      .with("P-Access-Network-Info", "3GPP-E-UTRAN;tai-3gpp=40586000a1;utran-cell-id-3gpp=4058600010019b");
  return {withheld.with("User-Agent", "").text(),
          Sip::request("sip:*67+911@host").with("User-Agent", "").text(),
          Sip::request("sip:0049%201%D9%A10%E2%80%AC%23,1@host").with("User-Agent", "").text(),
          invite_to_mark("a"),
          invite_to_reject("b"),
          wlan.with("User-Agent", "").text(),
          Sip::request("urn:service:sos.fire").with("User-Agent", "").body("m=audio 9 PSTN -\r\n").text(),
          Sip::request("tel:08919222").response(200).text()};
}

void feed_lists(std::string_view input) {
  const lists::Octets octets{input.begin(), input.end()};
  if (const auto records = lists::decode_sim(octets)) {
    promise(records->size() * lists::min_sim_record_size <= octets.size(), "SIM records came from nowhere");
  }
  const auto decoded = lists::decode_nas(octets);
  if (!decoded) {
    promise(!decoded.error().empty(), "an error has no cause");
    return;
  }
  if (const auto again = lists::encode_local(decoded->local); again && !again->empty()) {
    promise(lists::decode_nas(*again).value().local == decoded->local, "the local list does not round-trip");
  }
  if (const auto again = lists::encode_extended(decoded->extended, decoded->this_plmn_only); again && !again->empty()) {
    promise(lists::decode_nas(*again).value().extended == decoded->extended, "the extended list does not round-trip");
  }
}

std::vector<std::string> list_seeds() {
  const lists::NumberList numbers{{*DialString::parse("133"), {1}, *ServiceUrn::parse("urn:service:sos.police.local")},
                                  {*DialString::parse("0144"), {6}, ServiceUrn::sos()}};
  const lists::Octets local = lists::encode_local(numbers).value();
  const lists::Octets extended = lists::encode_extended(numbers, true).value();
  return {{local.begin(), local.end()}, {extended.begin(), extended.end()}, "\x31\xf3\xffPolice\x01"};
}

void feed_policy(std::string_view input) {
  const IncludeReader same_again = [&](const std::string& /*includer*/, const std::string& path) {
    return SourceFile{path.substr(0, 1), std::string{input}};
  };
  const auto policy = load_policy({"policy.toml", std::string{input}}, same_again);
  if (!policy) {
    promise(!policy.error().empty() && policy.error().front().text().find('\n') == npos, "a fault is not one line");
    return;
  }
  static const std::string invite = invite_to_reject("a");
  sip::Message sent;
  const Classification result = classify(invite, **policy);
  promise(!sent.read(result.message) && sent.head_is_complete(), "policy text broke a message");
}

std::vector<std::string> policy_seeds() {
  return {example_policy_text(), routed_policy,
          "version = 1\ninclude = ['a']\n[network]\nplacement = 'mw'\necscf_uri = 'sip:e;lr'\n[mark]\nknown_urns = []\n"
          "[[numbers]]\ncountry = 'fr'\ndial = [17]\npattern = '1[5-8]'\n[[rules]]\naction = 'mark'\nwhen.plmn = "
          "'208-01'\n",
          "version = 1\n[registration]\nemergency = 420\n[[expect]]\nnumber = '112'\naction = 'mark'\n"};
}

}  // namespace

const FuzzTarget fuzz_sip{feed_sip, sip_seeds};
const FuzzTarget fuzz_lists{feed_lists, list_seeds};
const FuzzTarget fuzz_policy{feed_policy, policy_seeds};

}  // namespace sosgate::test
