// Both ends of many sessions at once, on either side of the P-CSCF. A generator hands out frames to send, and checks
// every frame that comes back. A session says its next line only when its last has arrived, so TCP follows the
// device's edits as real ends do.
#pragma once

#include "bench/traffic/frames.h"

namespace sosgate::bench {

// A message is a SIP message, a TCP segment without data, or a datagram that is not SIP.
struct Score {
  // Raises one of the counts below, and keeps the text if it is the first.
  void note_fault(uint64_t& count, std::string_view who, std::string_view fault) {
    ++count;
    // A wrong outcome says more than the losses that came before it.
    if (count == 1 && (first_fault.empty() || &count == &wrong)) {
      first_fault.assign(who).append(": ").append(fault);
    }
  }
  // Leaves out what was sent until then.
  void subtract_sent(const Score& earlier) {
    messages -= earlier.messages;
    sip_messages -= earlier.sip_messages;
    frames -= earlier.frames;
    bytes -= earlier.bytes;
  }

  uint64_t messages = 0;
  uint64_t sip_messages = 0;
  uint64_t frames = 0;
  uint64_t bytes = 0;
  uint64_t emergency_calls = 0;

  uint64_t marked = 0;  // These count what was found right.
  uint64_t redirected = 0;
  uint64_t verdicts = 0;
  uint64_t respelled = 0;           // Ordinary messages on a trunk that was out of step.
  uint64_t out_of_order = 0;        // Segments of a trunk that overtook others. TCP mends that.
  uint64_t calls_kept = 0;          // Emergency calls that the device still knew at the end of the run.
  uint64_t registrations_kept = 0;  // The same for emergency registrations.

  uint64_t lost = 0;
  uint64_t emergency_lost = 0;  // Those of the lost that belong to an emergency call.
  uint64_t wrong = 0;
  uint64_t unexpected = 0;  // Frames of our hosts that nobody was waiting for.
  std::string first_fault;
};

// What one end sends at once. On a TCP trunk it may hold several SIP messages.
struct Message {
  Side from = Side::access;
  Frames frames;
};

class Generator {
 public:
  struct Options {
    size_t sessions = 0;  // At once. Fewer are run if there are few phones.
    uint32_t share = 0;   // In front of the P-CSCF, it has the phones that this one of `shares` workers owns.
    uint32_t shares = 1;
    // Every phone is registered and every connection open before the run, and nothing but the device is on the way.
    bool is_in_memory = false;
    bool starts_on_demand = false;  // Each session waits for start_session().
  };

  enum class Phase : uint8_t { setting_up, running, winding_down, over };

  virtual ~Generator() = default;

  // The sessions take turns in shuffled rounds. Null ends a round. The message lasts until the next round begins.
  virtual const Message* next(Time now) = 0;
  // The next message that has been counted as sent and not yet handed out, if there is one: the rest of a write, or
  // the answer to a probe.
  virtual const Message* next_written() = 0;
  // False if all have been started.
  virtual bool start_session() = 0;
  // If the frame completes a message, returns how long that took.
  virtual std::optional<Duration> receive(Side at, std::string_view frame, Time now) = 0;
  // It must come before the frames of its request.
  virtual void check_verdict(const VerdictEvent& event, uint32_t phone) = 0;
  // Counts the messages sent until then that have not arrived as lost, and abandons their sessions.
  virtual void give_up(Time sent_until) = 0;
  // Ends the run. The messages that next() still gives, until the phase is `over`, end what the set-up began.
  virtual void wind_down() = 0;

  virtual Phase phase() const = 0;
  // How many messages are on their way.
  virtual size_t waiting() const = 0;
  const Score& score() const { return score_; }

 protected:
  Score score_;
};

}  // namespace sosgate::bench
