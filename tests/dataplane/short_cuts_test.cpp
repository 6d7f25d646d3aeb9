// The same calls with every short cut on and off: forks, failovers, surplus dialogs, registrations and ordinary
// traffic, with their headers in any order.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <deque>
#include <random>

#include "tests/dataplane/tcp_segments.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

struct ScriptLine {
  Side from;
  Sip message;
};
using Script = std::deque<ScriptLine>;

class ScriptWriter {
 public:
  ScriptWriter(std::mt19937& random, size_t phone, bool is_behind)
      : random_(random),
        user_(fmt::format("sip:+4915500{}@ims.operator.example", phone)),
        phone_(phone),
        is_behind_(is_behind) {}

  Script write() {
    pick({0, 0, 0, 1}) == 0 ? call() : register_phone();
    return std::move(script_);
  }

 private:
  template <class T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[random_() % choices.size()];
  }

  Sip in_new_transaction(Sip request) {
    const std::string own = fmt::format("SIP/2.0/UDP 198.51.100.{}:6200;branch=z9hG4bK{}", 7 + phone_, random_());
    return request.with("Via", is_behind_ ? fmt::format("SIP/2.0/UDP p;branch=z9hG4bK{}, {}", random_(), own) : own);
  }

  Sip request(const std::string& uri, const std::string& method) {
    Sip made = Sip::request(uri, method).call(call_id_).cell(cell_);
    made.with("From", fmt::format("<{}>;tag=caller", from_)).with("P-Preferred-Identity", "<" + user_ + ">");
    return made.with("Contact", fmt::format("<sip:{0}@198.51.100.{0}:6200>", 7 + phone_));
  }

  Sip send(const Sip& message) { return script_.emplace_back(Side::access, message).message; }
  void respond(const Sip& request, int status, const std::string& tag = "callee") {
    script_.push_back({Side::core, request.response(status).with("To", "<tel:0>;tag=" + tag)});
  }
  static std::string header(const Sip& message, const std::string& name) {
    return header_values(message.text(), name).at(0);
  }

  void register_phone() {
    Sip made = in_new_transaction(request("sip:ims.operator.example", "REGISTER")).with("To", "<" + user_ + ">");
    const std::string contact = fmt::format("<sip:{0}@198.51.100.{0}:6200{1};expires={2}", 7 + phone_,
                                            pick({">", ">", ";sos>", ">;sos", ";reg-type=sos>"}), pick({600, 600, 0}));
    send(made.with("Contact", contact));
    script_.push_back(
        {Side::core, made.response(200).with("Contact", contact).with("Path", "<sip:" + call_id_ + "@p;lr>")});
  }

  void call() {
    const std::string uri = pick({"tel:110", "tel:110", "tel:17", "urn:service:sos", "tel:1669", "tel:+4930555012"});
    const std::string method = pick({"INVITE", "INVITE", "INVITE", "MESSAGE"});
    std::vector<Sip> alive;
    for (int branches = pick({1, 1, 2, 3}); branches != 0; --branches) {
      alive.push_back(send(in_new_transaction(request(uri, method))));
      respond(alive.back(), pick({100, 180}));
      if (pick({true, false})) {  // A failover. Otherwise it is a fork.
        finish(alive.back(), uri);
        alive.pop_back();
      }
    }
    std::ranges::shuffle(alive, random_);
    for (const Sip& each : alive) {
      finish(each, uri);
    }
  }

  void finish(const Sip& invite, const std::string& uri) {
    const int status = pick({200, 200, 302, 404, 407, 487, 503, 603});
    const std::string tag = pick({"kept", "surplus"});
    const auto companion = [&](const std::string& method) {
      return request(uri, method).with("Via", header(invite, "Via")).with("CSeq", "1 " + method).body("");
    };
    if (status == 487) {
      respond(send(companion("CANCEL")), 200);
    } else if (pick({true, false, false})) {
      send(invite);
    }
    respond(invite, status, tag);
    if (status != 200) {
      send(companion("ACK").with("To", "<tel:0>;tag=" + tag));
      return;
    }
    for (const std::string method : {"ACK", "UPDATE", "BYE"}) {
      Sip later = in_new_transaction(request("sip:psap@core", method)).with("To", "<tel:0>;tag=" + tag).body("");
      if (method != "ACK" && pick({true, false, false})) {
        later.with("To", header(invite, "From")).with("From", "<tel:0>;tag=" + tag);
        script_.push_back({Side::core, later});
        send(later.response(200).with("To", header(invite, "From")));
      } else {
        respond(send(later), 200, tag);
      }
    }
  }

  std::mt19937& random_;
  std::string user_;
  size_t phone_;
  bool is_behind_;
  std::string call_id_ = std::to_string(random_());
  std::string cell_ = pick({"26201", "26201", "20801", "90101"});
  std::string from_ =
      pick({user_, user_, user_, std::string{"sip:anonymous@anonymous.invalid"}, std::string{"tel:+1555"}});
  Script script_;
};

std::string with_shuffled_headers(const std::string& message, std::mt19937& random) {
  const size_t head_end = message.find("\r\n\r\n") + 2;
  std::vector<std::string> lines;
  for (size_t at = 0; at < head_end; at += lines.back().size()) {
    lines.push_back(message.substr(at, message.find('\n', at) + 1 - at));
  }
  std::shuffle(lines.begin() + 1, lines.end(), random);
  return std::accumulate(lines.begin(), lines.end(), std::string{}) + message.substr(head_end);
}

struct Effects {
  std::vector<std::string> all;
  std::map<Outcome, size_t> outcomes;
  std::map<Counter, uint64_t> counters;
};

// Phones take turns at random. What they send in one direction arrives in one burst.
class Conversations {
 public:
  Conversations(uint32_t seed, ShortCuts short_cuts)
      : random_(seed), is_behind_(seed % 3 != 0), is_tcp_(seed % 2 != 0), rig_(settings_with(short_cuts)) {
    rig_.engine.set_policy(policy_from(replaced(example_policy_text(), "placement = \"gm\"",
                                                is_behind_ ? "placement = \"mw\"" : "placement = \"gm\"")));
    for (size_t hop = 0; hop < phones && is_tcp_; ++hop) {
      shake_hands(rig_, Path::uplink(false, 7 + hop));
    }
  }

  Effects play() {
    for (int turn = 0; turn < 160; ++turn) {
      const Side from = turn % 2 == 0 ? Side::access : Side::core;
      Frames burst;
      for (size_t count = random_() % 16; count != 0; --count) {
        burst = burst + next_message(random_() % scripts_.size(), from);
      }
      rig_.send_at_once(from, burst);
      rig_.wait(std::chrono::milliseconds{random_() % 8 == 0 ? 1100 : 5});
      take_frames();
    }
    rig_.check_balance();
    take_events();
    return std::move(effects_);
  }

 private:
  static constexpr size_t phones = 4;

  static Settings settings_with(ShortCuts short_cuts) {
    Settings settings = small_settings();
    settings.short_cuts = short_cuts;
    settings.tcp_settle = false;
    return settings;
  }

  Frames next_message(size_t index, Side from) {
    Script& script = scripts_[index];
    const size_t phone = index % phones;
    if (script.empty()) {
      script = ScriptWriter{random_, phone, is_behind_}.write();
    }
    if (script.front().from != from) {
      return {};
    }
    std::string text = script.front().message.text();
    script.pop_front();
    text = random_() % 2 == 0 ? with_shuffled_headers(text, random_) : text;
    const size_t hop = is_behind_ ? index % 3 : phone;
    const Path path = from == Side::access ? Path::uplink(false, 7 + hop) : Path::uplink(false, 7 + hop).reversed();
    if (!is_tcp_) {
      return path.sip(text, ++last_id_);
    }
    Frames frames;
    uint32_t& sent = sent_[hop][static_cast<size_t>(from)];
    for (size_t at = 0; at < text.size(); at += 1400) {
      const uint32_t received = received_[path.source + path.destination];
      frames = frames + bare_segment(path, 1 + sent + at, text.substr(at, 1400), ack_only, std::max(received, 1U));
    }
    sent += text.size();
    return frames;
  }

  // A message that is waited for whole may cost an acknowledgement of its own, and fragments that we make get any id.
  void take_frames() {
    for (const Side side : {Side::access, Side::core}) {
      for (const std::string& frame : rig_.take(side)) {
        const auto got = host_.receive(frame);
        if (got && is_tcp_ && got->datagram.size() > 20) {
          uint32_t& received = received_[got->path.destination + got->path.source];
          received = std::max<uint32_t>(received, number_at(got->datagram, 4, 4) + got->datagram.size() - 20);
        }
        if (got && (!is_tcp_ || got->datagram.size() > 20)) {
          effects_.all.push_back(got->path.destination + std::to_string(got->dscp) + got->datagram);
        }
      }
    }
  }

  void take_events() {
    for (const VerdictEvent& each : rig_.verdicts) {
      effects_.all.push_back(fmt::format("{} {} {} {}", each.call_id.view(), each.verdict.rule.view(),
                                         name(each.verdict.registration), each.enforced));
    }
    const auto ticks = [](std::optional<Duration> time) { return time ? time->count() : -1; };
    for (const CallRecord& each : rig_.records) {
      effects_.all.push_back(fmt::format("{} {} {} {} {} {}", each.call_id.view(), name(each.outcome), each.status,
                                         ticks(each.waited), ticks(each.duration), ticks(each.redial_after)));
      ++effects_.outcomes[each.outcome];
    }
    for (const CounterInfo& info : counter_table) {
      if (!is_tcp_ || (info.counter != Counter::frames_made && info.counter != Counter::frames_sent)) {
        effects_.all.push_back(fmt::format("{} {}", info.name, rig_.count(info.counter)));
        effects_.counters[info.counter] = rig_.count(info.counter);
      }
    }
  }

  std::mt19937 random_;
  bool is_behind_;
  bool is_tcp_;
  Rig rig_;
  Host host_;
  std::array<Script, 2 * phones> scripts_;
  std::array<std::array<uint32_t, 2>, phones> sent_{};
  std::map<std::string, uint32_t> received_;  // The next sequence number, by the receiver's address and the sender's.
  uint32_t last_id_ = 0;
  Effects effects_;
};

TEST(ShortCuts, ChangeNoFrameNoRecordAndNoCounter) {
  std::map<Outcome, size_t> outcomes;
  std::map<Counter, uint64_t> counters;
  for (uint32_t seed = 0; seed < 12; ++seed) {
    const Effects wanted = Conversations{seed, ShortCuts::off}.play();
    const Effects got = Conversations{seed, ShortCuts::on}.play();
    const auto [ours, theirs] = std::ranges::mismatch(got.all, wanted.all);
    ASSERT_EQ(ours != got.all.end() ? *ours : "", theirs != wanted.all.end() ? *theirs : "") << "seed " << seed;
    for (const auto& [outcome, count] : wanted.outcomes) {
      outcomes[outcome] += count;
    }
    for (const auto& [counter, count] : wanted.counters) {
      counters[counter] += count;
    }
  }
  // The calls have reached the rules that the short cuts stand before.
  for (const Outcome each : {Outcome::answered, Outcome::failed, Outcome::cancelled, Outcome::redirected}) {
    EXPECT_GT(outcomes[each], 10) << name(each);
  }
  using enum Counter;
  for (const Counter each : {failures_redirected, cancels_absorbed, requests_forbidden, doubtful_unknown, tcp_edits,
                             dialog_requests_marked, registrations_removed, redials}) {
    EXPECT_GT(counters[each], 0) << counter_table[static_cast<size_t>(each)].name;
  }
}

}  // namespace
}  // namespace sosgate::test
