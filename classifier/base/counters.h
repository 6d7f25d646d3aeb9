// Everything that is counted by name. One table feeds the replay summary, the metrics and the docs.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

namespace sosgate {

// A count that one thread writes and any thread reads. It costs a plain load and store.
class Tally {
 public:
  void add(uint64_t amount = 1) { set(value() + amount); }
  void set(uint64_t value) { value_.store(value, std::memory_order_relaxed); }
  uint64_t value() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<uint64_t> value_{0};
};

enum class Counter : uint8_t {
  frames_received,
  bytes_received,
  frames_sent,
  frames_made,
  frames_absorbed,
  sip_messages,
  acks_absorbed,
  cancels_absorbed,
  retransmissions,
  dialog_requests_marked,
  calls_indicated,
  failures_redirected,
  psap_callbacks,
  requests_forbidden,
  emergency_registers,
  registrations_learnt,
  registrations_removed,
  redials,
  path_fallbacks,
  tcp_edits,
  tcp_resends,
  tcp_evictions,
  esp_read,
  tunnel_packets,
  urns_shortened,
  requests_from_phones,
  requests_from_proxies,
  tcp_respelled,
  frames_handed_over,
  sctp_read,
  doubtful_unknown,
  progress_timeouts,
  silences_redirected,
  late_answers_ended,
  route_outages,
  routed_by_digits,

  malformed_packet,
  bad_checksum,
  malformed_sip,
  message_too_large,
  too_many_headers,
  cannot_answer,
  answer_rate_limited,
  edit_failed,
  fragment_timeout,
  fragment_conflict,
  fragment_limit,
  fragment_table_full,
  tunnel_too_deep,
  tcp_table_full,
  tcp_gap,
  tcp_framing_lost,
  tcp_hold_timeout,
  tcp_edit_unsafe,
  no_buffer,
  call_table_full,
  registration_table_full,
  path_unusable,
  state_busy,
  unlisted_port,
  tcp_bad_length,
  tcp_draining,
  sctp_incomplete,
  frame_too_large,
  doubtful_table_full,
  too_many_branches,
  handover_bypassed,
  progress_not_timed,
  cancel_failed,

  esp_encrypted,
  tls,
  sctp,
  websocket,
  partly_captured,

  output_full,
  tcp_corrupt,
  tcp_resets,
  handover_full,
  events_lost,
};

enum class CounterKind : uint8_t {
  activity,   // Normal work.
  fail_open,  // Something could not be done, and the traffic crossed all the same.
  blind,      // Packets that may carry SIP which cannot be read here.
  loss,       // Something was discarded.
};

struct CounterInfo {
  Counter counter;
  CounterKind kind;
  std::string_view name;
  std::string_view help;
};

inline constexpr auto counter_table = [] {
  using enum Counter;
  using enum CounterKind;
  return std::to_array<CounterInfo>({
      {frames_received, activity, "frames_received", "frames read from the ports"},
      {bytes_received, activity, "bytes_received", "bytes in the frames read"},
      {frames_sent, activity, "frames_sent", "frames handed to the ports"},
      {frames_made, activity, "frames_made", "frames built here: answers, edited messages, TCP acknowledgements"},
      {frames_absorbed, activity, "frames_absorbed", "frames that were answered, replaced, or read from a mirror port"},
      {sip_messages, activity, "sip_messages", "SIP messages whose start line was read"},
      {acks_absorbed, activity, "acks_absorbed", "ACKs for our own answers"},
      {cancels_absorbed, activity, "cancels_absorbed", "CANCELs that got our 200, after our 380"},
      {retransmissions, activity, "retransmissions", "repeated requests that got their first verdict again"},
      {dialog_requests_marked, activity, "dialog_requests_marked", "later requests of a marked call that were marked"},
      {calls_indicated, activity, "calls_indicated", "responses edited to tell the phone of an emergency call"},
      {failures_redirected, activity, "failures_redirected", "failures from the core that became a 380"},
      {psap_callbacks, activity, "psap_callbacks", "requests toward a phone with Priority: psap-callback"},
      {requests_forbidden, activity, "requests_forbidden", "requests with the verdict forbid"},
      {emergency_registers, activity, "emergency_registers", "REGISTER requests with the sos parameter"},
      {registrations_learnt, activity, "registrations_learnt", "registrations learnt or refreshed"},
      {registrations_removed, activity, "registrations_removed", "registrations ended by the registrar"},
      {redials, activity, "redials", "subscribers who came back with an emergency call after a 380"},
      {path_fallbacks, activity, "path_fallbacks", "380s that carried network.pcscf_uri because no Path was known"},
      {tcp_edits, activity, "tcp_edits", "messages replaced in, removed from or inserted into a TCP stream"},
      {tcp_resends, activity, "tcp_resends", "times that edited TCP bytes were sent again"},
      {tcp_evictions, activity, "tcp_evictions", "idle connections forgotten to make room"},
      {esp_read, activity, "esp_read", "ESP packets with NULL encryption that were read"},
      {tunnel_packets, activity, "tunnel_packets", "packets read inside a tunnel or a mirror's wrapping"},
      {urns_shortened, activity, "urns_shortened", "requests whose URN lost a label because mark.known_urns lacks it"},
      {requests_from_phones, activity, "requests_from_phones",
       "REGISTER and emergency requests that had passed no proxy"},
      {requests_from_proxies, activity, "requests_from_proxies",
       "REGISTER and emergency requests that had passed a proxy"},
      {tcp_respelled, activity, "tcp_respelled", "messages respelled to bring a TCP stream back in step"},
      {frames_handed_over, activity, "frames_handed_over", "frames passed to the worker that owns their flow"},
      {sctp_read, activity, "sctp_read", "SCTP packets whose chunks were read"},
      {doubtful_unknown, activity, "doubtful_unknown", "requests tried as dialled whose number the core did not know"},
      {progress_timeouts, activity, "progress_timeouts", "marked requests that had nothing beyond 100 in time"},
      {silences_redirected, activity, "silences_redirected", "380s sent because a progress timer expired"},
      {late_answers_ended, activity, "late_answers_ended", "calls answered after that 380, and ended with a BYE"},
      {route_outages, activity, "route_outages", "times that failed calls took a route out of service"},
      {routed_by_digits, activity, "routed_by_digits", "requests sent by their digits because no route was left"},

      {malformed_packet, fail_open, "malformed_packet", "packets with a broken or cut-off IP, UDP or TCP header"},
      {bad_checksum, fail_open, "bad_checksum", "messages left unedited because their checksum was wrong"},
      {malformed_sip, fail_open, "malformed_sip", "datagrams on a SIP port without a SIP start line"},
      {message_too_large, fail_open, "message_too_large", "messages over 65,535 bytes, or a start line over 8,192"},
      {too_many_headers, fail_open, "too_many_headers", "messages with over 255 headers of the kinds that are read"},
      {cannot_answer, fail_open, "cannot_answer", "requests forwarded because their 380 or 403 could not be built"},
      {answer_rate_limited, fail_open, "answer_rate_limited",
       "requests forwarded because a phone had too many answers"},
      {edit_failed, fail_open, "edit_failed", "messages left unedited because the edit did not fit"},
      {fragment_timeout, fail_open, "fragment_timeout", "datagrams of interest whose fragments did not all arrive"},
      {fragment_conflict, fail_open, "fragment_conflict", "datagrams whose fragments contradict each other"},
      {fragment_limit, fail_open, "fragment_limit", "datagrams past the limits on size, holes or held frames"},
      {fragment_table_full, fail_open, "fragment_table_full", "incomplete datagrams forgotten to make room"},
      {tunnel_too_deep, fail_open, "tunnel_too_deep", "packets inside more than 4 tunnels"},
      {tcp_table_full, fail_open, "tcp_table_full", "segments of connections for which the table had no room"},
      {tcp_gap, fail_open, "tcp_gap", "holes in a TCP stream that were never filled"},
      {tcp_framing_lost, fail_open, "tcp_framing_lost", "times that a TCP stream stopped looking like SIP"},
      {tcp_hold_timeout, fail_open, "tcp_hold_timeout", "half-sent messages released as they came"},
      {tcp_edit_unsafe, fail_open, "tcp_edit_unsafe", "messages left unedited because the connection did not allow it"},
      {no_buffer, fail_open, "no_buffer", "times that a buffer, frame or record pool was empty"},
      {call_table_full, fail_open, "call_table_full", "emergency calls served, and not followed to their end"},
      {registration_table_full, fail_open, "registration_table_full", "registrations that found no room"},
      {path_unusable, fail_open, "path_unusable", "registrations whose Path was too long or not a URI"},
      {state_busy, fail_open, "state_busy", "look-ups and updates that met a record whose writer was held up"},
      {unlisted_port, fail_open, "unlisted_port", "SIP messages on a port that sip.ports lacks, which are only read"},
      {tcp_bad_length, fail_open, "tcp_bad_length", "TCP messages whose Content-Length was wrong"},
      {tcp_draining, fail_open, "tcp_draining", "messages left unedited during a drain"},
      {sctp_incomplete, fail_open, "sctp_incomplete", "SCTP messages whose chunks did not all arrive"},
      {frame_too_large, fail_open, "frame_too_large",
       "frames passed unread as over 9,728 bytes, or dropped as too large to send"},
      {doubtful_table_full, fail_open, "doubtful_table_full", "requests tried as dialled without being followed"},
      {too_many_branches, fail_open, "too_many_branches", "branches not followed because their call had 12 alive"},
      {handover_bypassed, fail_open, "handover_bypassed",
       "UDP frames of emergencies forwarded unchanged because their worker's queue was full"},
      {progress_not_timed, fail_open, "progress_not_timed", "marked requests that found no room for a progress timer"},
      {cancel_failed, fail_open, "cancel_failed", "times that our CANCEL or BYE could not be sent after our 380"},

      {esp_encrypted, blind, "esp_encrypted", "ESP packets that could not be read"},
      {tls, blind, "tls", "TCP segments of SIP over TLS"},
      {sctp, blind, "sctp", "SCTP packets that could not be read"},
      {websocket, blind, "websocket", "TCP segments of SIP over WebSocket"},
      {partly_captured, blind, "partly_captured", "packets of SIP of which a capture has only the start"},

      {output_full, loss, "output_full", "frames dropped because a port took no more"},
      {tcp_corrupt, loss, "tcp_corrupt", "segments with a wrong checksum dropped from a stream under edit"},
      {tcp_resets, loss, "tcp_resets", "edited connections reset because they could not carry on"},
      {handover_full, loss, "handover_full", "frames dropped because their worker's queue was full"},
      {events_lost, loss, "events_lost", "verdicts and call records that the control thread did not collect in time"},
  });
}();

static_assert(
    [] {
      for (size_t index = 0; index < counter_table.size(); ++index) {
        if (static_cast<size_t>(counter_table[index].counter) != index) {
          return false;
        }
      }
      return counter_table.back().counter == Counter::events_lost;
    }(),
    "counter_table lists every Counter, in order");

// One worker's counters.
class Counters {
 public:
  [[gnu::always_inline]] void add(Counter counter, uint64_t amount = 1) {
    tallies_[static_cast<size_t>(counter)].add(amount);
  }
  uint64_t operator[](Counter counter) const { return tallies_[static_cast<size_t>(counter)].value(); }

 private:
  std::array<Tally, counter_table.size()> tallies_;
};

}  // namespace sosgate
