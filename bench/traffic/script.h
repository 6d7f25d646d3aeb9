// The sessions that phones have, message by message, with what must become of each message on its way.
#pragma once

#include <span>
#include <string>

#include "bench/traffic/population.h"
#include "classifier/gate/wire.h"

namespace sosgate::bench {

enum class Say : uint8_t {
  invite,
  trying,
  progress,
  prack,
  ringing,
  answer,
  ack,
  bye,
  ok,  // To the latest request.
  ack_of_380,
  register_,
  challenge,
  register_again,
  registered,
  text,
  accepted,
  not_sip,
};

enum class Fate : uint8_t { unchanged, marked, prioritised, indicated, redirected, absorbed };
constexpr auto names(Fate /*tag*/) {
  return words("unchanged", "marked", "with the emergency priority", "with the emergency indication",
               "answered with a 380", "absorbed");
}

struct Line {
  bool is_callers;
  Say say;
  Fate fate = Fate::unchanged;
};

inline Side other_side(Side side) { return side == Side::access ? Side::core : Side::access; }

// One session of one phone, above the transport.
struct Dialogue {
  // Draws what it is to be. The strings keep their room from the last one.
  void begin(const Population& population, uint32_t the_phone, Transport the_transport, uint64_t random);

  bool is_over() const { return lines.empty(); }
  bool is_emergency() const { return !urn.empty(); }
  Side speaker() const { return lines.front().is_callers ? caller : other_side(caller); }
  Fate fate() const;

  // Replaces `text` by the current line.
  void write(std::string& text) const;
  // Moves on to the next line. `heard` is what arrived of this one.
  void advance(std::string_view sent, std::string_view heard);

  uint32_t phone = 0;
  Transport transport = Transport::udp;
  Side caller = Side::access;
  std::span<const Line> lines;  // Those still to come.
  handset::Sender sender;       // The caller.
  handset::Call call;
  ServiceUrn urn;  // What an emergency call must be marked or redirected with.
  std::string target;

  // Later lines are prepared while the message that they follow from is in the cache.
  std::string invite_echo;   // The headers that a response repeats.
  std::string request_echo;  //
  std::string dialog_lines;  // The caller's Via, then what else all its later requests have.
  std::string prepared;      // The whole of the next line that has no shorter way.
};

// The phone that a message's Call-ID names.
std::optional<uint32_t> phone_in_call_id(std::string_view message);

}  // namespace sosgate::bench
