#include "bench/traffic/population.h"

#include <fmt/core.h>

#include <map>
#include <stdexcept>

#include "classifier/sessions/register_messages.h"
#include "dataplane/packet/bytes.h"

namespace sosgate::bench {
namespace {

constexpr uint16_t sip_port = 5060;
constexpr uint32_t first_ipv4_phone = 0x0a000001;

// 2001:db8:SUBNET::HOST.
Address in_ipv6_subnet(uint16_t subnet, uint32_t host) {
  std::array<char, 16> octets{};
  put32(octets.data(), 0x20010db8);
  put16(&octets[4], subnet);
  put32(&octets[12], host);
  return Address::from_v6(octets.data());
}

Address ipv4_of(uint32_t number) {
  std::array<char, 4> octets{};
  put32(octets.data(), number);
  return Address::from_v4(octets.data());
}

Endpoint core_host(const Address& phone, uint32_t host) { return {host_address(phone.is_v4(), 0, host), sip_port}; }

}  // namespace

Address host_address(bool is_v4, uint16_t subnet, uint32_t host) {
  constexpr uint32_t documentation_range = 0xc6336400;
  return is_v4 ? ipv4_of(documentation_range + host) : in_ipv6_subnet(subnet, host);
}

Address Population::emergency_address_of(uint32_t phone) const {
  constexpr uint32_t shared_range = 0x64400000;  // 100.64.0.0/10.
  const uint32_t host = mix_.subscribers - phone;
  return address_of(phone).is_v4() ? ipv4_of(shared_range + host) : in_ipv6_subnet(3, host);
}

Address Population::address_of(uint32_t phone) const {
  return falls_within(mix_.ipv6, draw(phone, Trait::ipv6)) ? in_ipv6_subnet(1, phone + 1)
                                                           : ipv4_of(first_ipv4_phone + phone);
}

std::optional<uint32_t> Population::phone_at(const Address& address) const {
  const auto octets = std::bit_cast<std::array<char, 16>>(address.octets());
  const uint32_t phone = get32(&octets[12]) - (address.is_v4() ? first_ipv4_phone : 1);
  return phone < mix_.subscribers && address_of(phone) == address ? std::optional{phone} : std::nullopt;
}

Endpoint Population::pcscf_for(const Address& phone) { return core_host(phone, 1); }
Endpoint Population::next_hop_for(const Address& phone) { return core_host(phone, 2); }

const Land& Population::land_of(uint32_t phone) const {
  return is_abroad(phone) ? world_.abroad()[draw(phone, Trait::land) % world_.abroad().size()] : world_.home();
}

handset::Sender Population::sender(uint32_t phone) const {
  constexpr double visitors = 5;
  const bool is_visitor = !is_abroad(phone) && falls_within(visitors, draw(phone, Trait::visitor));
  const Land& origin = is_visitor ? world_.abroad()[draw(phone, Trait::land) % world_.abroad().size()] : world_.home();
  const Address address = address_of(phone);
  return {.subscriber = {.home = origin.network, .serial = phone},
          .attachment = {access_of(phone), land_of(phone).network},
          .address = {address, sip_port},
          .pcscf = pcscf_for(address)};
}

std::string Population::path_of(uint32_t phone) { return fmt::format("sip:flow{}@pcscf.operator.example;lr", phone); }

Registration Population::registration(uint32_t phone, Time now) const {
  constexpr uint32_t week = 7 * 24 * 3600;
  const handset::Sender from = sender(phone);
  const Address& address = from.address.address;
  const std::string user = fmt::format("+999{:010}", phone);
  // As the handset model writes it. Reading each phone's whole REGISTER would take minutes for the largest table.
  const std::string item = fmt::format("<sip:{}@{}>;+sip.instance=\"<urn:gsma:imei:{:08}-{:06}-0>\"", user,
                                       host_and_port(from.address), phone / 1'000'000, phone % 1'000'000);
  const sip::Party contact = sip::split_party(item);
  Registration known{.address = address,
                     .learnt = now,
                     .expires = to_seconds(now) + week,
                     .sent_by = uri_of(contact).place,
                     .instance = fingerprint(instance_of(contact)),
                     .users = {fingerprint(user)},
                     .hop = hop_hash_of(address.hash()),
                     .knows_all_users = true,
                     .contact = uri_of(contact)};
  known.user.assign(user);
  known.home_domain.assign(from.subscriber.home.ims_domain());
  known.path.assign(path_of(phone));
  return known;
}

void Population::register_all(Registrations& registrations, Time now) const {
  const auto policy = world_.policy();
  std::map<std::pair<const Land*, Access>, Location> places;
  for (uint32_t phone = 0; phone < mix_.subscribers; ++phone) {
    const auto [place, is_new] = places.try_emplace({&land_of(phone), access_of(phone)});
    if (is_new) {
      const std::string text = handset::write_register(sender(phone), "place");
      sip::Message request;
      request.read(text);
      place->second = read_register(request, *policy).location;
    }
    Registration known = registration(phone, now);
    known.location = place->second;
    if (registrations.store(known, now) != Stored::yes) {
      throw std::runtime_error(fmt::format("registration {} of {} found no room", phone + 1, mix_.subscribers));
    }
  }
}

std::string host_and_port(const Endpoint& endpoint) {
  const bool is_v4 = endpoint.address.is_v4();
  return fmt::format("{}{}{}:{}", is_v4 ? "" : "[", endpoint.address.text().view(), is_v4 ? "" : "]", endpoint.port);
}

}  // namespace sosgate::bench
