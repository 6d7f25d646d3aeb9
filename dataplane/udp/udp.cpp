#include "dataplane/udp/udp.h"

namespace sosgate {
namespace {

class DatagramEditor final : public MessageEditor {
 public:
  DatagramEditor(WorkerContext& context, const Packet& packet, const Envelope& envelope, RxFrames& rx_frames)
      : context_(context), packet_(packet), envelope_(envelope), rx_frames_(rx_frames) {}

  Permission permission() override {
    if (!checked_ && rx_frames_.permission == Permission::edit) {
      checked_ = true;
      // A fresh checksum would make a damaged message look sound.
      if (!rx_frames_.has_valid_checksum(packet_)) {
        give_up(Counter::bad_checksum);
      } else if (!Headers::fit(packet_)) {
        give_up(Counter::edit_failed);
      }
    }
    return rx_frames_.permission;
  }

  void expedite() override { rx_frames_.urgency = Urgency::emergency; }
  void set_dscp(Dscp dscp) override { rx_frames_.set_dscp(dscp); }

  bool replace(std::string_view message, std::optional<Dscp> dscp) override {
    Headers headers;
    headers.copy_onward(packet_, rx_frames_.port);
    return send(headers, source_port(), destination_port(), message, dscp);
  }

  bool answer(std::string_view response, uint16_t port, Dscp dscp) override {
    Headers headers;
    headers.copy_reversed(packet_, rx_frames_.port);
    return send(headers, destination_port(), port, response, dscp);
  }

  bool absorb() override {
    is_absorbed_ = true;
    return true;
  }
  bool is_absorbed() const { return is_absorbed_; }

  bool keep_flow(size_t slot) override {
    KeptFlow& kept = context_.kept_flows[slot];
    kept.envelope = envelope_;
    kept.onward.copy_onward(packet_, rx_frames_.port);
    kept.back.copy_reversed(packet_, rx_frames_.port);
    kept.path_mtu = path_mtu();
    return true;
  }

 private:
  uint16_t source_port() const { return get16(packet_.payload.data()); }
  uint16_t destination_port() const { return get16(packet_.payload.data() + 2); }

  void give_up(Counter reason) {
    context_.counters.add(reason);
    rx_frames_.permission = Permission::read;
  }

  // No router fragments IPv6, so its packets stay within what the sender has shown to pass, or the minimum MTU.
  size_t path_mtu() const {
    constexpr size_t least_ipv6_mtu = 1280;
    const size_t shown = rx_frames_.form == RxFrames::Form::frame ? packet_.size() : rx_frames_.largest_fragment;
    return packet_.v6 ? std::max(shown, least_ipv6_mtu) : SIZE_MAX;
  }

  bool send(const Headers& headers, uint16_t from, uint16_t to, std::string_view message, std::optional<Dscp> dscp) {
    return send_datagram(context_, headers, from, to, message, dscp, path_mtu()) && absorb();
  }

  WorkerContext& context_;
  const Packet& packet_;
  const Envelope& envelope_;
  RxFrames& rx_frames_;
  bool checked_ = false;
  bool is_absorbed_ = false;
};

// Whether text without a sound start line was meant to be SIP. Keep-alives, pings and other protocols are not.
bool resembles_sip(std::string_view text, bool is_on_named_port) {
  std::string_view line = before(trim_left(text), sip::max_start_line);
  line = trim(before(line, line.find('\n')));
  if (!is_all(line, Either<Within<' ', '~'>, AnyOf<'\t'>>{})) {
    return false;
  }
  const std::string_view second_word = trim_left(after(line, line.find(' ')));
  const auto is_scheme = [&](std::string_view scheme) { return has_prefix(second_word, scheme); };
  return has_prefix(line, "sip/") || has_prefix(after(line, line.rfind(' ')), " sip/") ||
         std::ranges::any_of(words("sip:", "sips:", "tel:", "urn:"), is_scheme) ||
         (is_on_named_port && line.find(" SIP") != npos);
}

// Under ESP the ports are negotiated, so any may be SIP.
bool is_listed(const WorkerContext& context, const Packet& packet, const RxFrames& rx_frames) {
  return context.has_sip_port(packet) || rx_frames.is_protected;
}

void count_datagram(WorkerContext& context, Inspection inspection, bool listed, std::string_view text,
                    const Envelope& envelope) {
  if (inspection != Inspection::not_sip) {
    context.counters.add(Counter::sip_messages);
    if (!listed) {
      context.note_unlisted(text, envelope);
    }
  } else if (listed && resembles_sip(text, !context.sip_ports->is_any())) {
    context.counters.add(Counter::malformed_sip);
  }
}

}  // namespace

bool send_datagram(WorkerContext& context, const Headers& headers, uint16_t from, uint16_t to, std::string_view message,
                   std::optional<Dscp> dscp, size_t path_mtu) {
  std::array<char, udp_size> header{};
  put16(header.data(), from);
  put16(&header[2], to);
  put16(&header[4], udp_size + message.size());
  return context.tx.send(headers, {Protocol::udp, header, message, dscp, Urgency::emergency, path_mtu});
}

void on_sip_datagram(WorkerContext& context, const Packet& packet, RxFrames& rx_frames) {
  const std::string_view text = after(packet.payload, udp_size);
  const Envelope envelope = context.envelope_of(packet, rx_frames.port, Transport::udp);
  const Inspection inspection =
      rx_frames.is_needed ? Inspection::hold : context.inspector.inspection_of_whole(text, envelope);
  const bool listed = is_listed(context, packet, rx_frames);
  count_datagram(context, inspection, listed, text, envelope);
  if (inspection > Inspection::none) {
    if (!listed) {
      rx_frames.seal(Permission::read);
    }
    DatagramEditor editor{context, packet, envelope, rx_frames};
    context.inspector.handle(text, envelope, editor);
    // Not sooner: the rules read the message to the end, and the next frame that we make would take its buffer.
    if (editor.is_absorbed()) {
      context.tx.absorb(rx_frames.frames);
    }
  }
}

Inspection inspect_first_fragment(WorkerContext& context, const Packet& packet, const RxFrames& rx_frames) {
  const std::string_view text = after(packet.payload, udp_size);
  const Envelope envelope = context.envelope_of(packet, rx_frames.port, Transport::udp);
  const bool listed = is_listed(context, packet, rx_frames);
  // Where the port says nothing, text that might yet become a start line is not waited for.
  const bool is_expected = listed && !context.sip_ports->is_any();
  if (!is_expected && !sip::opens_message(text) && !resembles_sip(text, false)) {
    return Inspection::not_sip;
  }
  const Inspection inspection = context.inspector.inspection_of(text, envelope);
  if (inspection <= Inspection::none) {
    count_datagram(context, inspection, listed, text, envelope);  // It will not be seen whole.
  }
  return listed ? inspection : std::min(inspection, Inspection::copy);
}

}  // namespace sosgate
