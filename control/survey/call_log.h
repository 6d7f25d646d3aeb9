// Puts together what the call tracker reports of a call at each hop of a capture, with the messages for its ladder.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "classifier/sessions/transport.h"

namespace sosgate::survey {

// One arrow of a ladder diagram.
struct LoggedMessage {
  Time time;
  uint16_t status = 0;  // 0 for a request.
  uint8_t from = 0;     // These two index the call's endpoints.
  uint8_t to = 0;
  bool has_sdp = false;
  FixedString<39> text;  // The method, or the reason phrase.
};

// A call to an emergency service or to a short number. Its first request may also be a MESSAGE.
struct LoggedCall {
  static constexpr size_t max_messages = 60;

  bool is_invite() const { return method == "INVITE"; }
  // The phone dialled digits, so it did not know that this was an emergency.
  bool is_undetected() const { return !number.empty(); }
  bool was_tried_as_dialled() const { return verdict && verdict->doubt != Doubt::none; }
  // The policy knows the number, and has a rule by which it is an ordinary call.
  bool is_passed_by_rule() const {
    return is_undetected() && verdict && verdict->action == Action::pass && !was_tried_as_dialled();
  }

  Time started;
  std::string call_id;
  std::string caller;
  std::string method;
  uint32_t cseq = 0;
  DialString number;
  Country country;
  bool lacks_identifiers = false;  // The capture has cut off what a response would be matched by.
  bool is_unlisted = false;        // At its first hop it was an ordinary call to a short number.
  bool is_rerouted = false;        // At a later hop the network had given it a service URN.

  // What the network did.
  Outcome outcome = Outcome::no_answer;
  uint16_t status = 0;
  bool is_settled = false;  // The final response has been seen at the first hop.
  std::optional<Duration> time_to_answer;
  std::optional<Duration> duration;

  // What sosgate would have done, and to which message. Nothing unless it is an emergency.
  std::optional<Verdict> verdict;
  size_t verdict_at = 0;

  std::vector<Endpoint> endpoints;
  std::vector<LoggedMessage> messages;
  uint64_t messages_left_out = 0;
};

struct UnlistedNumber {
  std::string number;
  Country country;
  uint64_t calls = 0;
  std::array<uint64_t, count_of<Outcome>> outcomes{};
  std::map<uint16_t, uint64_t> failures;  // By status.
  uint64_t rerouted = 0;

  uint64_t ended(Outcome outcome) const { return outcomes[static_cast<size_t>(outcome)]; }
  // The network's own doing says that it is an emergency number.
  bool is_suspect() const { return rerouted + ended(Outcome::redirected) != 0; }
  // A service code is answered, though now and then it is busy or the caller hangs up first.
  bool may_be_emergency() const;
};

class CallLog {
 public:
  static constexpr size_t shortest_number = 2;
  static constexpr size_t longest_number = 6;
  static constexpr size_t max_numbers = 10'000;
  // Calls whose BYE a capture lacks must not fill the tracker's table.
  static constexpr size_t max_awaiting_bye = 10'000;

  // As in Monitor. The message must last until the next.
  void add_message(Time time, const Envelope& envelope, const sip::Message& message);
  static bool follows(const sip::Message& message);
  bool awaits_bye() const { return hops_.size() <= max_awaiting_bye; }
  void begin_hop(const Call& hop);
  void end_hop(const Call& hop);
  void finish();

  // These are complete after finish(). The calls are in the order of time, and the most telling numbers come first.
  const std::vector<const LoggedCall*>& emergency_calls() const { return emergency_calls_; }
  const std::vector<UnlistedNumber>& unlisted_numbers() const { return unlisted_numbers_; }
  // Calls to short numbers beyond `max_numbers`.
  uint64_t calls_left_out() const { return calls_left_out_; }

 private:
  struct Entry : LoggedCall {
    uint64_t serial = 0;
    size_t open_hops = 0;
  };
  struct Hop {
    std::shared_ptr<Entry> call;
    size_t first_message;
    bool is_first;
  };
  struct RecentBranch {
    uint64_t branch = 0;  // A hash of the top Via's.
    std::weak_ptr<Entry> call;
  };

  std::shared_ptr<Entry> find_by_via(const sip::Message& request) const;
  std::shared_ptr<Entry> begin_call(const Call& hop);
  void settle(const std::shared_ptr<Entry>& call);
  void count_unlisted(const LoggedCall& call);

  Envelope envelope_;  // These two are of the last message.
  const sip::Message* message_ = nullptr;
  boost::unordered_flat_map<uint64_t, std::shared_ptr<Entry>> calls_;  // The last with each hash of a Call-ID.
  boost::unordered_flat_map<uint64_t, Hop> hops_;                      // Those that the tracker still follows.
  std::array<RecentBranch, 256> recent_branches_;
  uint64_t branches_seen_ = 0;
  uint64_t calls_begun_ = 0;
  std::map<uint64_t, std::shared_ptr<Entry>> emergencies_;  // By serial.
  std::map<std::pair<std::string, Country>, UnlistedNumber> numbers_;
  uint64_t calls_left_out_ = 0;
  std::vector<const LoggedCall*> emergency_calls_;
  std::vector<UnlistedNumber> unlisted_numbers_;
};

}  // namespace sosgate::survey
