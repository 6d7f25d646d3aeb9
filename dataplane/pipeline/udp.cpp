#include "dataplane/pipeline/udp.h"

namespace sosgate {
namespace {

class UdpWire final : public Wire {
 public:
  UdpWire(Station& station, const Packet& packet, Arrival& arrival)
      : station_(station), packet_(packet), arrival_(arrival) {}

  Reach reach() override {
    if (!checked_ && arrival_.reach == Reach::edit) {
      checked_ = true;
      // A fresh checksum would make a damaged message look sound.
      if (!arrival_.has_valid_checksum(packet_)) {
        give_up(Counter::bad_checksum);
      } else if (!Headers::fit(packet_)) {
        give_up(Counter::edit_failed);
      }
    }
    return arrival_.reach;
  }

  void expedite() override { arrival_.urgency = Urgency::emergency; }
  void set_dscp(Dscp dscp) override { arrival_.set_dscp(dscp); }

  bool replace(std::string_view message, std::optional<Dscp> dscp) override {
    Headers headers;
    headers.copy_onward(packet_, arrival_.port);
    return send(headers, source_port(), destination_port(), message, dscp);
  }

  bool answer(std::string_view response, uint16_t port, Dscp dscp) override {
    Headers headers;
    headers.copy_reversed(packet_, arrival_.port);
    return send(headers, destination_port(), port, response, dscp);
  }

  bool absorb() override {
    station_.outlet.absorb(arrival_.frames);
    return true;
  }

 private:
  uint16_t source_port() const { return get16(packet_.payload.data()); }
  uint16_t destination_port() const { return get16(packet_.payload.data() + 2); }

  void give_up(Counter reason) {
    station_.counters.add(reason);
    arrival_.reach = Reach::read;
  }

  // No router fragments IPv6, so its packets stay within what the sender has shown to pass, or the minimum MTU.
  size_t path_mtu() const {
    constexpr size_t least_ipv6_mtu = 1280;
    const size_t shown = arrival_.form == Arrival::Form::frame ? packet_.size() : arrival_.largest_fragment;
    return packet_.v6 ? std::max(shown, least_ipv6_mtu) : SIZE_MAX;
  }

  bool send(const Headers& headers, uint16_t from, uint16_t to, std::string_view message, std::optional<Dscp> dscp) {
    std::array<char, udp_size> header{};
    put16(header.data(), from);
    put16(&header[2], to);
    put16(&header[4], udp_size + message.size());
    return station_.outlet.send(headers, {Protocol::udp, header, message, dscp, Urgency::emergency, path_mtu()}) &&
           absorb();
  }

  Station& station_;
  const Packet& packet_;
  Arrival& arrival_;
  bool checked_ = false;
};

// Empty, or a CRLF or STUN keep-alive (RFC 5626 3.5).
bool is_keep_alive(std::string_view text) {
  constexpr uint32_t stun_cookie = 0x2112a442;
  return trim(text).empty() || (text.size() >= 20 && get32(text.data() + 4) == stun_cookie);
}

}  // namespace

void on_sip_datagram(Station& station, const Packet& packet, Arrival& arrival) {
  const std::string_view text = after(packet.payload, udp_size);
  const Envelope envelope = station.envelope_of(packet, arrival.port, Transport::udp);
  const Need need = arrival.is_needed ? Need::hold : station.gate.need_whole(text, envelope);
  if (need == Need::not_sip) {
    station.counters.add(Counter::malformed_sip, is_keep_alive(text) ? 0 : 1);
    return;
  }
  station.counters.add(Counter::sip_messages);
  if (need != Need::nothing) {
    UdpWire wire{station, packet, arrival};
    station.gate.handle(text, envelope, wire);
  }
}

}  // namespace sosgate
