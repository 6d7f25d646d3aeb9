#include "dataplane/engine/event_channel.h"

namespace sosgate {
namespace {

template <class Array, class Enum>
auto& by(Array& array, Enum value) {
  return array[static_cast<size_t>(value)];
}

}  // namespace

EventChannel::EventChannel(WorkerStatus& status, bool copy_messages, Paging paging) : status_(status) {
  paging.apply_to(events_.pages());  // Without hugepages, they are not resident yet.
  if (copy_messages) {
    messages_.emplace(message_slots);
  }
}

size_t EventChannel::eal_bytes(bool copy_messages) {
  return event_slots * sizeof(Event) + (copy_messages ? message_slots * sizeof(Message) : 0);
}

template <class T>
void EventChannel::push(const T& value) {
  const bool pushed = events_.push([&](Event& event) { std::construct_at(&event, value); });
  status_.counters.add(Counter::events_lost, pushed ? 0 : 1);
}

void EventChannel::verdict(const VerdictEvent& event) {
  const Verdict& verdict = event.verdict;
  if (verdict.emergency) {
    auto& by_roaming = by(by(status_.emergency_requests, verdict.action), verdict.detected_by);
    by(by(by_roaming, verdict.roaming), verdict.location.access).add();
    status_.unenforced_requests.add(event.enforced ? 0 : 1);
  } else if (events_.size() > event_slots / 2) {  // The rest is kept for emergencies.
    status_.counters.add(Counter::events_lost);
    return;
  }
  push(event);
}

void EventChannel::call_ended(const CallRecord& record) {
  by(status_.call_outcomes, record.outcome).add();
  by(status_.call_locations, record.conveyance).add();
  push(record);
}

void EventChannel::message(Time time, const Envelope& envelope, std::string_view text) {
  const auto fill = [&](Message& message) {
    message.time = time;
    message.envelope = envelope;
    message.text.assign(text);
  };
  if (messages_ && (text.size() > decltype(Message::text)::capacity || !messages_->push(fill))) {
    status_.counters.add(Counter::events_lost);
  }
}

size_t EventChannel::drain(Observer& observer, Duration offset) {
  const auto deliver = [&](Event event) {
    if (auto* verdict = std::get_if<VerdictEvent>(&event)) {
      verdict->time += offset;
      observer.verdict(*verdict);
    } else if (auto* record = std::get_if<CallRecord>(&event)) {
      record->started += offset;
      observer.call_ended(*record);
    }
  };
  const auto deliver_message = [&](const Message& each) {
    observer.message(each.time + offset, each.envelope, each.text.view());
  };
  size_t count = 0;
  while (count < event_slots && events_.pop(deliver)) {
    ++count;
  }
  for (size_t taken = 0; messages_ && taken < message_slots && messages_->pop(deliver_message); ++taken) {
    ++count;
  }
  return count;
}

}  // namespace sosgate
