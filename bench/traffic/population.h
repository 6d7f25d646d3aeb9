// The subscribers of a mix. Everything about one follows from its number and the seed, so none is stored.
#pragma once

#include "bench/traffic/mix.h"
#include "bench/traffic/world.h"
#include "classifier/offline/handset/messages.h"
#include "classifier/tables/registrations.h"
#include "dataplane/common/flow_owners.h"

namespace sosgate::bench {

// True for this share of all values.
inline bool falls_within(double per_cent, uint64_t random) {
  return static_cast<double>(random % 1'000'000) < per_cent * 10'000;
}

class Population {
 public:
  static constexpr uint32_t max_subscribers = 16'000'000;  // 10.0.0.0/8 holds them.

  explicit Population(const Mix& mix) : mix_(mix), world_(mix.policy_scale, mix.placement) {}

  const Mix& mix() const { return mix_; }
  const World& world() const { return world_; }

  Address address_of(uint32_t phone) const;
  std::optional<uint32_t> phone_at(const Address& address) const;
  // The P-CSCF, and the hop behind it, in this phone's address family.
  static Endpoint pcscf_for(const Address& phone);
  static Endpoint next_hop_for(const Address& phone);

  // The worker that owns the flows between this phone and the P-CSCF.
  size_t owner_of(uint32_t phone, const FlowOwners& owners) const {
    const Address address = address_of(phone);
    return owners.of(address, pcscf_for(address).address);
  }

  bool is_abroad(uint32_t phone) const {
    return phone < mix_.subscribers && falls_within(mix_.abroad, draw(phone, Trait::abroad));
  }
  bool has_emergency_registration(uint32_t phone) const {
    return phone < mix_.subscribers && mix_.subscribers - phone <= mix_.emergency_registrations;
  }
  // An emergency registration has a bearer, and so an address, of its own.
  Address emergency_address_of(uint32_t phone) const;
  const Land& land_of(uint32_t phone) const;
  handset::Sender sender(uint32_t phone) const;
  static std::string path_of(uint32_t phone);

  // What the phone's REGISTER would have taught, but for its place.
  Registration registration(uint32_t phone, Time now) const;
  // Stores every phone's. Throws if one finds no room.
  void register_all(Registrations& registrations, Time now) const;

 private:
  enum class Trait : uint8_t { ipv6, abroad, land, visitor, access };
  Access access_of(uint32_t phone) const { return draw(phone, Trait::access) % 3 == 0 ? Access::five_gs : Access::eps; }
  uint64_t draw(uint32_t phone, Trait trait) const {
    return hash_words(uint64_t{phone} << 8 | static_cast<uint8_t>(trait), mix_.seed);
  }

  Mix mix_;
  World world_;
};

// 198.51.100.HOST, or 2001:db8:SUBNET::HOST.
Address host_address(bool is_v4, uint16_t subnet, uint32_t host);

// As in a SIP URI.
std::string host_and_port(const Endpoint& endpoint);

}  // namespace sosgate::bench
