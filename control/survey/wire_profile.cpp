#include "control/survey/wire_profile.h"

#include <set>

#include "classifier/decision/decide.h"
#include "classifier/sessions/phone.h"
#include "classifier/sessions/terminating.h"
#include "control/page/ranking.h"

namespace sosgate::survey {
namespace {

// An address is no domain, and may be a subscriber's.
bool is_domain_name(std::string_view text) {
  const std::string_view last_label = after(text, text.rfind('.') + 1);
  return text.size() <= 253 && !last_label.empty() && is_alpha(last_label.front()) && !text.starts_with('.') &&
         text.find("..") == npos &&
         std::ranges::all_of(text, [](char c) { return is_alpha(c) || is_digit(c) || c == '-' || c == '.'; });
}

bool has_vias(const sip::Message& request, size_t least) {
  for (sip::Items vias{request, sip::Header::via}; least != 0 && vias.next();) {
    --least;
  }
  return least == 0;
}

// A domain pads the MNC to three digits. A cell id of that network tells its real length, and else the country does.
Plmn unpadded(Plmn home, const std::map<Plmn, uint64_t>& cells) {
  for (const auto& [cell, requests] : cells) {
    if (cell.mcc == home.mcc && cell.mnc == home.mnc) {
      return cell;
    }
  }
  home.mnc_digits = home.mnc >= 100 || mnc_digits_under(home.mcc, home.mnc / 10) == 3 ? 3 : 2;
  return home;
}

}  // namespace

template <class Map, class Key>
void WireProfile::count(Map& counts, const Key& key) {
  if (const auto found = counts.find(key); found != counts.end()) {
    ++found->second;
  } else if (counts.size() < max_entries) {
    counts.emplace(key, 1);
  } else {
    is_incomplete_ = true;
  }
}

void WireProfile::add_message(const Envelope& envelope, const sip::Message& message) {
  ++messages_[static_cast<size_t>(envelope.transport)];
  if (hops_.empty() && other_ports_.size() < max_entries) {
    ++other_ports_[message.start().is_request() ? envelope.destination.port : envelope.source.port];
  }
}

void WireProfile::add_initial_request(const Envelope& envelope, const sip::Message& request, const Policy& policy) {
  // Proxies ping each other with requests that look like a phone's.
  if (request.start().method_name == "OPTIONS" || is_toward_phone(envelope, request, policy)) {
    return;
  }
  const Address& sender = envelope.source.address;
  const bool is_proxied = has_passed_proxy(request);
  count(hops_, HopKey{envelope.destination.port, envelope.transport, envelope.destination.address,
                      is_proxied ? std::optional{sender} : std::nullopt});
  ++(is_proxied ? from_proxies_ : from_phones_);
  note_servers(envelope, request);

  const sip::Method method = request.start().method;
  if (method == sip::Method::invite || method == sip::Method::register_) {
    if (is_proxied) {
      Share& hidden = method == sip::Method::invite ? hidden_invites_ : hidden_registers_;
      hidden.part += phone_of(request, sender, Placement::mw).is_hidden() ? 1 : 0;
      ++hidden.all;
    } else {
      recent_phones_[sender.hash() % recent_phones_.size()] = sender.hash();
    }
  }
  // Other requests may be those of callers in other networks.
  if (method == sip::Method::register_ || request.has(sip::Header::access_network_info)) {
    add_networks(request, policy);
  }
}

void WireProfile::note_servers(const Envelope& envelope, const sip::Message& request) {
  const sip::Uri target = sip::split_uri(request.start().uri);
  if (request.start().method == sip::Method::register_) {
    count(registrars_, envelope.destination.address);
  } else if (request.has(sip::Header::route) || !Address::parse(target.host()) ||
             sip::find_parameter(target.parameters, "user")) {
    count(servers_, envelope.destination.address);  // A request to a phone has no Route left, and names its address.
  }
  // Some phones assert their own identity, or send a Record-Route.
  if (has_passed_proxy(request) && (has_vias(request, 2) || !is_as_a_phone_sent_it(request))) {
    count(servers_, envelope.source.address);
  }
}

bool WireProfile::is_known_phone(const Address& address) const {
  return recent_phones_[address.hash() % recent_phones_.size()] == address.hash();
}

// On its last hop, a request has used up its route and is addressed to the phone's Contact (RFC 3261 16.5, 16.12). One
// that a P-CSCF addresses to the core in that way still has its caller's access network, and two Vias at most.
bool WireProfile::is_toward_phone(const Envelope& envelope, const sip::Message& request, const Policy& policy) const {
  const Address& receiver = envelope.destination.address;
  const std::string_view uri = request.start().uri;
  if (request.start().method == sip::Method::register_) {
    return false;
  }
  const bool is_to_contact = !request.has(sip::Header::route) &&
                             Address::parse(sip::split_uri(uri).host()) == receiver && has_passed_proxy(request) &&
                             (!request.has(sip::Header::access_network_info) || has_vias(request, 3));
  const bool is_to_known = from_phones_ != 0 && receiver != envelope.source.address && is_known_phone(receiver);
  return (is_to_contact || is_to_known) &&
         (!could_be_emergency(uri, policy) || says_it_is_terminating(request, policy));
}

void WireProfile::add_networks(const sip::Message& request, const Policy& policy) {
  if (const Plmn cell = locate(request, policy).plmn) {
    count(cells_, cell);
  }
  const std::string_view domain = caller_of(request).domain;
  if (const auto known = domains_.find(domain); known != domains_.end()) {
    ++known->second;
  } else if (is_domain_name(domain)) {
    std::string lower{domain};
    std::ranges::transform(lower, lower.begin(), to_lower);
    count(domains_, lower);
  }
}

std::optional<Placement> WireProfile::placement() const {
  if (from_phones_ + from_proxies_ == 0) {
    return std::nullopt;
  }
  return from_proxies_ >= from_phones_ ? Placement::mw : Placement::gm;
}

bool WireProfile::hides_phones() const {
  const auto is_most = [](const Share& share) { return share.part * 2 > share.all; };
  return placement() == Placement::mw && (is_most(hidden_invites_) || is_most(hidden_registers_));
}

std::vector<Hop> WireProfile::hops() const {
  std::vector<Hop> found;
  for (const auto& [key, requests] : hops_) {
    const auto& [port, transport, server, proxy] = key;
    found.push_back({proxy, {server, port}, transport, requests, proxy && !is_server(*proxy), !is_server(server)});
  }
  rank(found, &Hop::requests);
  return found;
}

std::vector<uint16_t> WireProfile::server_ports() const {
  std::set<uint16_t> ports;
  for (const auto& [key, requests] : hops_) {
    ports.insert(std::get<uint16_t>(key));
  }
  if (ports.empty() && !other_ports_.empty()) {
    ports.insert(std::ranges::max_element(other_ports_, {}, [](const auto& each) { return each.second; })->first);
  }
  ports.erase(0);
  return {ports.begin(), ports.end()};
}

bool WireProfile::is_server(const Address& address) const {
  return registrars_.contains(address) || (servers_.contains(address) && !is_known_phone(address));
}

std::vector<Network> WireProfile::homes() const {
  std::map<Plmn, uint64_t> by_plmn;
  std::vector<Network> found;
  for (const auto& [domain, requests] : domains_) {
    if (const auto plmn = Plmn::from_domain(domain)) {
      by_plmn[unpadded(*plmn, cells_)] += requests;
    } else {
      found.push_back({.domain = domain, .requests = requests});
    }
  }
  for (const auto& [plmn, requests] : by_plmn) {
    found.push_back({.plmn = plmn, .requests = requests});
  }
  rank(found, &Network::requests);
  return found;
}

// Ours is the home of most subscribers, with any other of the same country or without a PLMN that has a tenth as many.
// If that gives no PLMN, it is the one that most phones are on.
Networks WireProfile::networks() const {
  std::vector<Network> cells;
  cells.reserve(cells_.size());
  for (const auto& [plmn, requests] : cells_) {
    cells.push_back({.plmn = plmn, .requests = requests});
  }
  rank(cells, &Network::requests);

  Networks found;
  const std::vector<Network> all_homes = homes();
  const auto is_frequent = [&](const Network& home) { return home.requests * 10 >= all_homes.front().requests; };
  const auto main = std::ranges::find_if(all_homes, [&](const Network& home) {
    return home.plmn && is_frequent(home) &&
           (&home == &all_homes.front() || cells.empty() || home.country() == cells.front().country());
  });
  if (main == all_homes.end() && !cells.empty()) {
    found.ours.push_back(cells.front());
  }
  for (const Network& home : all_homes) {
    const bool is_alike = !home.plmn || (main != all_homes.end() && home.country() == main->country());
    const bool is_listed = home.plmn && std::ranges::count(found.ours, home.plmn, &Network::plmn) != 0;
    if (!is_listed) {
      (is_alike && is_frequent(home) ? found.ours : found.partners).push_back(home);
    }
  }
  std::ranges::copy_if(cells, std::back_inserter(found.visited), [&](const Network& cell) {
    return std::ranges::count(found.ours, cell.plmn, &Network::plmn) == 0;
  });
  return found;
}

}  // namespace sosgate::survey
