// The registrations that the core has confirmed, and which of them a request belongs to.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "classifier/base/address.h"
#include "classifier/base/time.h"
#include "classifier/decision/location.h"
#include "classifier/state/shared_table.h"
#include "classifier/state/watchlist.h"

namespace sosgate {

// A 32-bit hash of a name. 0 stands for none.
using Fingerprint = uint32_t;
inline Fingerprint fingerprint(std::string_view text, uint64_t its_hash) {
  return text.empty() ? 0 : static_cast<Fingerprint>(its_hash) | 1;
}
inline Fingerprint fingerprint(std::string_view text) { return fingerprint(text, hash_text(text)); }

struct Phone {
  Address address;
  Fingerprint sent_by = 0;  // The host and port in its Via, which tell phones behind one address apart.
};

struct Registration {
  Address address;
  Time learnt;
  uint32_t expires = 0;  // In seconds.
  Fingerprint sent_by = 0;
  Fingerprint instance = 0;            // +sip.instance.
  std::array<Fingerprint, 7> users{};  // Of its identities: the default one first, then To, then the others.
  Watchlist::Cell hop = 0;
  bool emergency = false;
  bool knows_all_users = false;
  Location location;
  FixedString<31> user;  // The default identity's, for display.
  FixedString<47> home_domain;
  FixedString<247> path;

  bool has_user(Fingerprint one) const { return one != 0 && std::ranges::find(users, one) != users.end(); }
};

// Who a request says that it is from.
struct Claimant {
  Phone phone;
  Fingerprint user = 0;  // None if it is anonymous.
  Fingerprint instance = 0;
  bool dialled_urn = false;
};

struct RegistrationMatch {
  Registration registration;
  // The request's address, port and identity are this emergency registration's, and no normal one could be its own.
  bool certainly_emergency = false;
};

class Registrations {
 public:
  Registrations(size_t capacity, Paging paging, Watchlist& watchlist);

  // Adds or refreshes. A refresh keeps the Path, location and identities that it does not restate. False if there was
  // no room; an emergency registration then takes a normal one's.
  bool store(Registration registration, Time now);
  // Ends the registration that `like` would have refreshed. False if there is none.
  bool remove(const Registration& like, Time now);

  std::optional<RegistrationMatch> find(const Claimant& claimant, Time now) const;
  bool has_emergency_at(const Address& address, Time now) const;
  void prefetch(const Address& address) const { table_.prefetch(address.hash()); }
  // The steps of bringing an address's first registration into the cache, each for a loop over many.
  void fetch_labels(const Address& address) const { table_.fetch_labels(address.hash()); }
  size_t likely_slot(const Address& address) const { return table_.likely_slot(address.hash()); }
  void fetch_record(size_t slot) const { table_.fetch_record(slot); }

  // The rest is for the control thread.
  size_t capacity() const { return capacity_; }
  size_t bytes() const { return table_.bytes() + changed_.bytes(); }
  size_t count(Time now) const { return table_.count_live(to_seconds(now)); }
  std::vector<Registration> at(const Address& address, Time now) const;

  size_t slots() const { return table_.slots(); }
  // Nothing if the slot is empty or expired.
  std::optional<Registration> in_slot(size_t slot, Time now) const;
  // The slots written or emptied since the last call.
  std::vector<uint32_t> take_changed_slots();

 private:
  using Table = SharedTable<Registration>;
  using Keys = std::array<uint64_t, 3>;
  struct Place {
    size_t slot;
    uint64_t key;
  };

  static Keys keys_of(const Phone& phone, Fingerprint user);
  template <class Visit>
  void visit(uint64_t key, const Address& address, uint32_t now, Visit each) const;
  std::optional<Place> find_same(const Registration& like, uint32_t now, Registration& found) const;
  bool insert(const Registration& registration, uint32_t now);
  bool write(Table::Claim claim, uint64_t key, const Registration& registration);
  void note_change(size_t slot);

  size_t capacity_;
  Table table_;
  ZeroedArray<std::atomic<uint64_t>> changed_;  // A bit for each slot.
  // When the last emergency registration expires that lies under another key than its address alone.
  std::atomic<uint32_t> spilled_emergency_until_{0};
  Watchlist& watchlist_;
};

}  // namespace sosgate
