// What kind of wire the traffic comes from: its placement, hops and networks. Its memory is bounded.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "classifier/sessions/transport.h"

namespace sosgate::survey {

// Where requests that open something went.
struct Hop {
  std::optional<Address> proxy;  // Their sender; nothing for the phones.
  Endpoint server;
  Transport transport = Transport::udp;
  uint64_t requests = 0;
  bool may_be_from_phone = false;  // Nothing shows that the address is a server's.
  bool may_be_to_phone = false;
};

struct Network {
  std::optional<Plmn> plmn;
  std::string domain;  // Of its subscribers, if it has no PLMN.
  uint64_t requests = 0;

  std::string name() const { return plmn ? plmn->text() : domain; }
  Country country() const { return plmn ? plmn->region().main() : Country{}; }
};

// Each list has the most frequent first.
struct Networks {
  std::vector<Network> ours;
  std::vector<Network> visited;   // Other networks whose cells the phones were on.
  std::vector<Network> partners;  // The home networks of other subscribers.
};

class WireProfile {
 public:
  static constexpr size_t max_entries = 1000;  // Of hops, of cells' networks, and of subscribers' domains.

  void add_message(const Envelope& envelope, const sip::Message& message);
  // In addition, for a request outside a dialog.
  void add_initial_request(const Envelope& envelope, const sip::Message& request, const Policy& policy);

  // That of most requests; nothing if none tells.
  std::optional<Placement> placement() const;
  uint64_t from_phones() const { return from_phones_; }
  uint64_t from_proxies() const { return from_proxies_; }
  // Whether most INVITEs or most REGISTERs that have passed a proxy lack the phone's own Via.
  bool hides_phones() const;

  std::vector<Hop> hops() const;
  std::vector<uint16_t> server_ports() const;
  // Any other address may be a subscriber's.
  bool is_server(const Address& address) const;
  uint64_t messages_over(Transport transport) const { return messages_[static_cast<size_t>(transport)]; }
  Networks networks() const;
  // Whether a list was full.
  bool is_incomplete() const { return is_incomplete_; }

 private:
  using HopKey = std::tuple<uint16_t, Transport, Address, std::optional<Address>>;
  struct Share {
    uint64_t part = 0;
    uint64_t all = 0;
  };

  template <class Map, class Key>
  void count(Map& counts, const Key& key);
  bool is_known_phone(const Address& address) const;
  bool is_toward_phone(const Envelope& envelope, const sip::Message& request, const Policy& policy) const;
  void note_servers(const Envelope& envelope, const sip::Message& request);
  void add_networks(const sip::Message& request, const Policy& policy);
  std::vector<Network> homes() const;

  std::array<uint64_t, count_of<Transport>> messages_{};
  uint64_t from_phones_ = 0;
  uint64_t from_proxies_ = 0;
  Share hidden_invites_;
  Share hidden_registers_;
  std::map<HopKey, uint64_t> hops_;
  std::map<uint16_t, uint64_t> other_ports_;  // For a capture that has only responses, pings and dialogs in progress.
  std::map<Address, uint64_t> registrars_;    // And the proxies on the way to them.
  std::map<Address, uint64_t> servers_;       // Those that other requests suggest.
  std::map<Plmn, uint64_t> cells_;
  std::map<std::string, uint64_t, std::less<>> domains_;
  std::vector<uint64_t> recent_phones_ = std::vector<uint64_t>(16384);  // Hashes of their addresses.
  bool is_incomplete_ = false;
};

}  // namespace sosgate::survey
