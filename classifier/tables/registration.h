// One registration, and what a request says about its sender. Both hold hashes in place of most names.
#pragma once

#include <algorithm>
#include <array>

#include "classifier/base/address.h"
#include "classifier/base/time.h"
#include "classifier/decision/location.h"

namespace sosgate {

// A hash of a name. 0 stands for none. Version 1 of the registrations file kept only the lower half, which is too
// little to tell millions of names apart, so such a short one counts only at the address where it was learnt.
using Fingerprint = uint64_t;
using ShortFingerprint = uint32_t;

inline Fingerprint fingerprint(std::string_view text) {
  return text.empty() ? 0 : hash_text(text) | uint64_t{1} << 63 | 1;
}
inline ShortFingerprint short_fingerprint(std::string_view text) {
  return static_cast<ShortFingerprint>(fingerprint(text));
}
inline bool is_short(Fingerprint one) { return one >> 32 == 0; }
inline bool is_same_name(Fingerprint stored, Fingerprint stated, bool is_at_same_address) {
  return stated != 0 && (stored == stated || (is_at_same_address && stored == static_cast<ShortFingerprint>(stated)));
}

// For an identity such as sip:+4930123!.*!@host (TS 23.003 13.4A): all that start with what precedes the first '!'.
constexpr size_t max_wildcard_prefix = 31;
inline Fingerprint wildcard_fingerprint(std::string_view prefix) {
  return hash_words(hash_text(prefix), '!') | uint64_t{1} << 63 | 1;
}

// Whether `test` holds for any of the wildcards that would cover this user. Bit n of `sizes` asks for a prefix of n.
template <class Test>
bool any_wildcard(uint32_t sizes, std::string_view user, Test test) {
  for (; sizes != 0 && !user.empty() && lowest_bit(sizes) <= user.size(); sizes &= sizes - 1) {
    if (test(wildcard_fingerprint(before(user, lowest_bit(sizes))))) {
      return true;
    }
  }
  return false;
}

// A short hash of the address on the access side. State files hold it.
using HopHash = uint16_t;
constexpr size_t hop_hashes = 32768;
inline HopHash hop_hash_of(uint64_t address_hash) { return address_hash % hop_hashes; }

struct Phone {
  Address address;
  // The host and port in its Via, which tell phones behind one address apart. 0 if the phone is hidden; `address` is
  // then only where it can be reached.
  ShortFingerprint sent_by = 0;

  bool is_hidden() const { return sent_by == 0; }
};

struct ContactUri {
  ShortFingerprint place = 0;  // Its host and port. 0 if the Contact is not known.
  ShortFingerprint user = 0;

  bool is_known() const { return place != 0; }
  bool operator==(const ContactUri&) const = default;
};

struct Registration {
  Address address;
  Time learnt;
  uint32_t expires = 0;  // In seconds.
  ShortFingerprint sent_by = 0;
  Fingerprint instance = 0;            // +sip.instance.
  std::array<Fingerprint, 7> users{};  // Of its identities: the default one first, then To, then the others.
  HopHash hop = 0;
  bool emergency = false;
  bool knows_all_users = false;
  Location location;
  ContactUri contact;
  uint32_t wildcard_sizes = 0;  // Bit n is set if one of `users` is a wildcard with a prefix of n characters.
  bool is_unconfirmed = false;  // The REGISTER had `sos`, and the 2xx did not repeat its Contact.
  bool is_behind = false;       // It was learnt behind the P-CSCF.
  FixedString<31> user;         // Its first telephone number, else the default identity's.
  FixedString<47> home_domain;
  FixedString<247> path;

  bool has_user(Fingerprint one, bool is_at_same_address) const {
    return std::ranges::any_of(users, [&](Fingerprint each) { return is_same_name(each, one, is_at_same_address); });
  }
};

// Who a request says that it is from.
struct Sender {
  Phone phone;
  Fingerprint user = 0;  // None if it is anonymous.
  Fingerprint instance = 0;
  ContactUri contact;
  std::string_view user_text;
  Placement placement = Placement::gm;
  bool dialled_urn = false;
  bool is_surely_at_address = false;  // Its Via and its Contact name one host and port.
};

}  // namespace sosgate
