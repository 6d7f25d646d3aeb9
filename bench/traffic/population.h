// The subscribers of a mix. Everything about one follows from its number and the seed, so none is stored.
#pragma once

#include "bench/traffic/mix.h"
#include "bench/traffic/world.h"
#include "classifier/handset/messages.h"
#include "classifier/state/registrations.h"

namespace sosgate::bench {

// True for this share of all values.
inline bool falls_within(double per_cent, uint64_t random) {
  return static_cast<double>(random % 1'000'000) < per_cent * 10'000;
}

class Population {
 public:
  static constexpr uint32_t max_subscribers = 16'000'000;  // 10.0.0.0/8 holds them.

  explicit Population(const Mix& mix) : mix_(mix), world_(mix.policy_scale) {}

  const Mix& mix() const { return mix_; }
  const World& world() const { return world_; }

  Address address_of(uint32_t phone) const;
  std::optional<uint32_t> phone_at(const Address& address) const;
  // The P-CSCF, and the hop behind it, in this phone's address family.
  static Endpoint pcscf_for(const Address& phone);
  static Endpoint next_hop_for(const Address& phone);

  bool is_abroad(uint32_t phone) const { return falls_within(mix_.abroad, draw(phone, Trait::abroad)); }
  const Land& land_of(uint32_t phone) const;
  handset::Sender sender(uint32_t phone) const;
  static std::string path_of(uint32_t phone);

  // What the phone's REGISTER would have taught.
  Registration registration(uint32_t phone, Time now) const;
  // Stores every phone's. Throws if one finds no room.
  void register_all(Registrations& registrations, Time now) const;

 private:
  enum class Trait : uint8_t { ipv6, abroad, land, visitor, access };
  uint64_t draw(uint32_t phone, Trait trait) const {
    return hash_words(uint64_t{phone} << 8 | static_cast<uint8_t>(trait), mix_.seed);
  }

  Mix mix_;
  World world_;
};

// As in a SIP URI.
std::string host_and_port(const Endpoint& endpoint);

}  // namespace sosgate::bench
