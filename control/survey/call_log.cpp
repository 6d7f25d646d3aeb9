#include "control/survey/call_log.h"

#include "classifier/decision/request.h"
#include "control/page/ranking.h"

namespace sosgate::survey {
namespace {

// Records have no more of a Call-ID than this.
uint64_t key_of(std::string_view call_id) {
  return hash_text(before(call_id, decltype(CallRecord::call_id)::capacity));
}
uint64_t key_of(const Call& hop) { return hash_words(hop.key.call_id, hop.key.caller); }

Fingerprint branch_in(std::string_view via) {
  return fingerprint(sip::find_parameter(sip::split_via(via).parameters, "branch").value_or(""));
}

DialString number_in(const sip::Message& request) { return dialled_number(request.start().uri).value_or(DialString{}); }

bool is_short(const DialString& number) {
  const std::string_view digits = number.view();
  return digits.size() >= CallLog::shortest_number && digits.size() <= CallLog::longest_number &&
         std::ranges::all_of(digits, is_digit);
}

uint8_t index_in(std::vector<Endpoint>& endpoints, const Endpoint& endpoint) {
  const auto index = static_cast<size_t>(std::ranges::find(endpoints, endpoint) - endpoints.begin());
  if (index == endpoints.size()) {
    endpoints.push_back(endpoint);
  }
  return static_cast<uint8_t>(index);
}

std::string_view reason_phrase(const sip::Message& response) {
  const std::string_view line = trim(before(response.text(), response.start().end));
  return trim(after(trim_left(after(line, line.find(' '))), 3));
}

void log_message(LoggedCall& call, Time time, const Envelope& envelope, const sip::Message& message) {
  if (call.messages.size() == LoggedCall::max_messages) {
    ++call.messages_left_out;
    return;
  }
  const sip::StartLine& start = message.start();
  call.messages.push_back({.time = time,
                           .status = start.is_request() ? uint16_t{0} : start.status,
                           .from = index_in(call.endpoints, envelope.source),
                           .to = index_in(call.endpoints, envelope.destination),
                           .has_sdp = message.body().find("m=") != npos});
  call.messages.back().text.assign(start.is_request() ? start.method_name : reason_phrase(message));
}

void note_initial_request(LoggedCall& call, const sip::Message& request) {
  const uint32_t cseq = sip::split_cseq(request.value(sip::Header::cseq)).number;
  if (is_service_urn(request.start().uri)) {
    call.is_rerouted = call.is_rerouted || (call.is_undetected() && cseq == call.cseq);
  } else if (const DialString number = number_in(request); number == call.number) {
    call.cseq = std::max(call.cseq, cseq);
  } else if (cseq > call.cseq && number.view().starts_with(call.number.view())) {
    call.is_unlisted = false;  // Those were only the first digits of a number (RFC 3578).
  }
}

// What reaches the caller counts. A final response at another hop stands in for it if none was seen at the first.
void take_outcome(LoggedCall& call, const CallRecord& record, bool is_first_hop) {
  if (record.status != 0 ? is_first_hop || !call.is_settled : is_first_hop && call.status == 0) {
    call.is_settled = is_first_hop && record.status != 0;
    call.outcome = record.outcome;
    call.status = record.status;
    call.time_to_answer = record.time_to_answer();
  }
  if (record.duration && (is_first_hop || !call.duration)) {
    call.duration = record.duration;
  }
}

}  // namespace

bool UnlistedNumber::may_be_emergency() const {
  const bool is_unknown =
      std::ranges::any_of(failures, [](const auto& each) { return says_number_is_unknown(each.first); });
  return is_suspect() || is_unknown ||
         (ended(Outcome::answered) == 0 && ended(Outcome::failed) + ended(Outcome::no_answer) != 0);
}

void CallLog::add_message(Time time, const Envelope& envelope, const sip::Message& message) {
  envelope_ = envelope;
  message_ = &message;
  const std::string_view call_id = message.value(sip::Header::call_id);
  if (const auto found = calls_.find(key_of(call_id)); found != calls_.end() && !call_id.empty()) {
    log_message(*found->second, time, envelope, message);
    if (is_initial_request(message)) {
      note_initial_request(*found->second, message);
    }
  }
}

bool CallLog::follows(const sip::Message& message) {
  return message.start().method == sip::Method::invite && is_short(number_in(message)) && is_initial_request(message);
}

void CallLog::begin_hop(const Call& hop) {
  // Cut off before its To tag, a BYE or an INFO looks like an initial request.
  if (!hop.is_invite && !hop.is_message && !message_->head_is_complete() && !message_->has(sip::Header::to)) {
    return;
  }
  std::shared_ptr<Entry>& call = calls_[key_of(hop.record.call_id.view())];
  if (hop.record.call_id.empty()) {
    call = find_by_via(*message_);
    if (call) {
      log_message(*call, hop.record.started, envelope_, *message_);
    }
  }
  // A caller may use a Call-ID again, as for the redial after a 380.
  const bool is_first = !call || call->endpoints.front().address == envelope_.source.address;
  if (is_first) {
    if (call && call->messages_left_out != 0) {
      --call->messages_left_out;
    } else if (call) {
      call->messages.pop_back();
    }
    call = begin_call(hop);
  }
  ++call->open_hops;
  recent_branches_[branches_seen_++ % recent_branches_.size()] = {
      branch_in(sip::Items{*message_, sip::Header::via}.next().value_or("")), call};
  hops_[key_of(hop)] = {call, call->messages_left_out == 0 ? call->messages.size() - 1 : 0, is_first};
}

// For a request whose Call-ID is cut off. It still has the Via of each hop before (RFC 3261 16.6).
std::shared_ptr<CallLog::Entry> CallLog::find_by_via(const sip::Message& request) const {
  for (sip::Items vias{request, sip::Header::via}; const auto via = vias.next();) {
    const auto* const found = std::ranges::find(recent_branches_, branch_in(*via), &RecentBranch::branch);
    if (found != recent_branches_.end() && found->branch != 0) {
      return found->call.lock();
    }
  }
  return nullptr;
}

std::shared_ptr<CallLog::Entry> CallLog::begin_call(const Call& hop) {
  auto call = std::make_shared<Entry>();
  call->serial = calls_begun_++;
  call->started = hop.record.started;
  call->call_id = hop.record.call_id.view();
  call->caller = hop.record.caller.view();
  call->method = before(message_->start().method_name, decltype(VerdictEvent::method)::capacity);
  call->cseq = hop.cseq;
  call->number = number_in(*message_);
  call->country = hop.record.verdict.location.country;
  call->is_unlisted = follows(*message_) && !hop.is_emergency();
  call->lacks_identifiers =
      !message_->head_is_complete() &&
      !(message_->has(sip::Header::call_id) && message_->has(sip::Header::cseq) && message_->has(sip::Header::from));
  log_message(*call, call->started, envelope_, *message_);
  return call;
}

void CallLog::end_hop(const Call& hop) {
  const auto found = hops_.find(key_of(hop));
  if (found == hops_.end()) {
    return;
  }
  const Hop ended = std::move(found->second);
  hops_.erase(found);
  Entry& call = *ended.call;
  take_outcome(call, hop.record, ended.is_first);
  if (const Verdict& verdict = hop.record.verdict;
      verdict.emergency && (!call.verdict || ended.first_message < call.verdict_at)) {
    call.verdict = verdict;
    call.verdict_at = ended.first_message;
    call.country = call.country ? call.country : verdict.location.country;
    if (ended.is_first && verdict.detected_by == DetectedBy::number) {
      call.is_unlisted = false;
      // The verdict may be about a later attempt, with more digits.
      call.number = hop.request_uri == hop.branches.begin()->request_uri ? call.number : verdict.number;
    }
  }
  if (--call.open_hops == 0) {
    settle(ended.call);
  }
}

void CallLog::settle(const std::shared_ptr<Entry>& call) {
  if (call->lacks_identifiers && call->outcome == Outcome::no_answer) {
    call->outcome = Outcome::unknown;
  }
  if (std::exchange(call->is_unlisted, false)) {
    count_unlisted(*call);
  }
  if (call->outcome != Outcome::answered) {
    call->duration.reset();
  }
  if (call->verdict) {
    emergencies_[call->serial] = call;
  } else if (const auto last = calls_.find(key_of(call->call_id)); last != calls_.end() && last->second == call) {
    calls_.erase(last);
  }
}

void CallLog::count_unlisted(const LoggedCall& call) {
  const std::pair key{std::string{call.number.view()}, call.country};
  if (numbers_.size() == max_numbers && !numbers_.contains(key)) {
    ++calls_left_out_;
    return;
  }
  UnlistedNumber& entry = numbers_.try_emplace(key, UnlistedNumber{key.first, key.second}).first->second;
  ++entry.calls;
  ++entry.outcomes[static_cast<size_t>(call.outcome)];
  entry.rerouted += call.is_rerouted ? 1 : 0;
  if (call.outcome == Outcome::failed) {
    ++entry.failures[call.status];
  }
}

void CallLog::finish() {
  for (const auto& [serial, call] : emergencies_) {
    emergency_calls_.push_back(call.get());
  }
  for (auto& [key, entry] : numbers_) {
    unlisted_numbers_.push_back(std::move(entry));
  }
  rank(unlisted_numbers_, [](const UnlistedNumber& each) {
    return std::tuple{each.is_suspect(), each.may_be_emergency(), each.ended(Outcome::failed), each.calls};
  });
}

}  // namespace sosgate::survey
