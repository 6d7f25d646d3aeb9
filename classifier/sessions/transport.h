// What the rules need from the transport under them, and what they tell the control plane. Neither knows about
// packets.
#pragma once

#include <optional>
#include <string_view>

#include "classifier/base/address.h"
#include "classifier/sip/message.h"
#include "classifier/tables/call.h"

namespace sosgate {

// On a mirror port or in a capture the side may be unknown. Requests then count as from the access side and
// responses as from the core, unless a known call says otherwise.
enum class Side : uint8_t { access, core, unknown };

enum class Transport : uint8_t { udp, tcp, sctp };
constexpr auto names(Transport /*tag*/) { return words("udp", "tcp", "sctp"); }

struct Envelope {
  Endpoint source;
  Endpoint destination;
  Side from = Side::unknown;
  Transport transport = Transport::udp;
};

// How far a message can be changed.
enum class Permission : uint8_t {
  read,  // Observing, inside a tunnel, or not safe to edit.
  dscp,  // Under IPsec: only the IP header.
  edit,
};

// One message on its way. Unless one of the three edits succeeds, it goes on unchanged.
class MessageEditor {
 public:
  virtual ~MessageEditor() = default;

  // Asked only when there is something to change, so it may be costly and may count why not.
  virtual Permission permission() = 0;
  // The message belongs to an emergency: it leaves first when a port is full. Comes before any edit.
  virtual void expedite() = 0;
  virtual void set_dscp(Dscp dscp) = 0;

  // Without a DSCP, the message keeps its own.
  virtual bool replace(std::string_view message, std::optional<Dscp> dscp) = 0;
  // Sends a response back in place of forwarding. Over UDP it goes to this port.
  virtual bool answer(std::string_view response, uint16_t port, Dscp dscp) = 0;
  virtual bool absorb() = 0;
  // After an edit: keeps the message's flow in this slot of the KeptFlows.
  virtual bool keep_flow(size_t /*slot*/) { return false; }
};

// The flows of requests that have gone, on which a message of our own can still be sent. There is a slot for each of
// the ProgressTimers.
class KeptFlows {
 public:
  virtual ~KeptFlows() = default;

  virtual const Envelope& envelope(size_t slot) const = 0;
  // `envelope` is the request's or its reverse, over UDP to any port.
  virtual bool send(size_t slot, const Envelope& envelope, std::string_view message, Dscp dscp) = 0;
};

// A verdict on an emergency or forbidden request. Retransmissions have none.
struct VerdictEvent {
  Time time;
  Envelope envelope;
  Verdict verdict;
  bool enforced = false;
  FixedString<31> method;
  decltype(CallRecord::caller) caller;
  decltype(CallRecord::call_id) call_id;
  uint64_t id = 0;  // As in its call's record; 0 for a forbidden request.
  CallDetails details;
};

// Called on the worker, so it must not block.
class Observer {
 public:
  virtual ~Observer() = default;

  virtual void verdict(const VerdictEvent& event) = 0;
  virtual void call_ended(const CallRecord& record) = 0;
  // Each message of an emergency session as it arrived, and each response that we made.
  virtual void message(Time time, const Envelope& envelope, std::string_view text) = 0;
};

// Sees all SIP, on the worker and before any verdict. No message takes the fast path then, so it is for captures only.
class Monitor {
 public:
  virtual ~Monitor() = default;

  virtual void on_message(Time time, const Envelope& envelope, const sip::Message& message) = 0;
  // Whether this is an initial request whose call is to be followed, emergency or not.
  virtual bool follows(const sip::Message& message) const = 0;
  // Whether a call that has just been answered is to be followed on to its BYE.
  virtual bool awaits_bye() const = 0;
  // Once each for every call that is followed, at every hop. It has begun with the last message.
  virtual void on_call_begun(const Call& call) = 0;
  virtual void on_call_ended(const Call& call) = 0;
};

}  // namespace sosgate
