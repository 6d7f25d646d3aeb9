// Carries one worker's verdicts, call records and messages to the control thread, and counts them on the way.
#pragma once

#include <optional>
#include <variant>

#include "classifier/sessions/transport.h"
#include "dataplane/common/status.h"
#include "dataplane/dpdk/ring.h"

namespace sosgate {

class EventChannel final : public Observer {
 public:
  EventChannel(WorkerStatus& status, bool copy_messages, Paging paging);

  // For the worker. When a ring is full the event is counted and dropped.
  void verdict(const VerdictEvent& event) override;
  void call_ended(const CallRecord& record) override;
  void message(Time time, const Envelope& envelope, std::string_view text) override;

  // For the control thread. Takes at most a ring's worth, adds `offset` to their times, and returns how many.
  size_t drain(Observer& observer, Duration offset);

  static size_t eal_bytes(bool copy_messages);

 private:
  using Event = std::variant<VerdictEvent, CallRecord>;
  struct Message {
    Time time;
    Envelope envelope;
    FixedString<16384> text;
  };
  static constexpr unsigned event_slots = 16384;
  static constexpr unsigned message_slots = 1024;

  template <class T>
  void push(const T& value);

  WorkerStatus& status_;
  Ring<Event> events_{event_slots};
  std::optional<Ring<Message>> messages_;
};

}  // namespace sosgate
