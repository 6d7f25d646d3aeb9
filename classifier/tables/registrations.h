// The registrations that the core has confirmed. Each is found by its identities, its instance, its Contact and its
// address, because a request behind the P-CSCF may carry any one of these alone.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "classifier/tables/changed_slots.h"
#include "classifier/tables/expiring_filter.h"
#include "classifier/tables/key_index.h"
#include "classifier/tables/packed_registration.h"
#include "classifier/tables/shared_table.h"
#include "classifier/tables/state_listener.h"

namespace sosgate {

enum class Stored : uint8_t { yes, full, busy };

class Registrations {
 public:
  Registrations(size_t capacity, Paging paging, StateListener& listener);

  // About what a table of this capacity keeps resident.
  static size_t bytes_for(size_t capacity);

  // Adds or refreshes. A refresh keeps the Path, location and identities that it does not restate. An emergency
  // registration takes a normal one's room if need be, and is stored even if it may be there already.
  Stored store(Registration registration, Time now) { return put(registration, now, false); }
  // The same at the time it was learnt, with no copy.
  Stored store(Registration& registration) { return put(registration, registration.learnt, false); }
  // The same for one from a file. It never replaces one that was learnt later.
  Stored restore(Registration registration, Time now) { return put(registration, now, true); }
  // Ends the registration that `like` would have refreshed.
  Presence remove(const Registration& like, Time now);

  // Calls `each` once for every registration that shares a name or an address with the sender, and maybe for others.
  // False if one of them was busy.
  bool for_each_like(const Sender& sender, Time now, const std::function<void(const Registration&)>& each) const;
  // Whether an emergency registration has one of this one's identities.
  Presence find_emergency(const Registration& like, Time now) const;

  // Brings those that these would refresh into the cache, which costs less together than one by one.
  void prefetch(std::span<const Registration> registrations) const;

  // The rest is for the control thread.
  size_t capacity() const { return capacity_; }
  size_t bytes() const { return table_.bytes() + index_.bytes() + changed_.bytes(); }
  size_t count(Time now) const { return table_.count_live(to_seconds(now)); }
  // Only for an address that many phones share does it go through the whole table.
  std::vector<Registration> at(const Address& address, Time now) const;
  // Goes through the whole table.
  std::vector<Registration> find_all(Time now, const std::function<bool(const Registration&)>& test) const;

  size_t slots() const { return table_.slots(); }
  // One that has expired is absent. A slot that is busy is among the next changed ones.
  Lookup<Registration> in_slot(size_t slot, Time now);
  // The slots written or emptied since the last call.
  std::vector<uint32_t> take_changed_slots() { return changed_.take(); }

 private:
  using Table = SharedTable<PackedRegistration, PackedRegistration::usual_size>;
  enum class Key : uint8_t { user = 1, instance, contact, via };
  struct Keys;
  struct Slots;

  // From the lower half of a fingerprint, so that a short one has the same key.
  static uint64_t key_of(Key kind, Fingerprint name) {
    return hash_words(static_cast<ShortFingerprint>(name), static_cast<uint64_t>(kind));
  }
  static uint64_t key_of(const Address& address) { return address.hash(); }
  static uint64_t key_of(const Phone& phone) { return phone.address.hash(key_of(Key::via, phone.sent_by)); }
  static uint64_t key_of(ContactUri contact) { return hash_words(key_of(Key::contact, contact.user), contact.place); }
  // Emergency registrations have keys of their own, so that normal ones cannot crowd them out.
  static uint64_t of_kind(uint64_t key, bool emergency) { return emergency ? hash_words(key, 0) : key; }
  static uint64_t first_key_of(const Registration& like);
  static Keys keys_of(const Registration& registration);

  Slots fetch(const Keys& keys) const;
  Presence read(size_t slot, uint32_t now, Registration& registration) const;
  template <class Visit>
  Presence visit(const Keys& keys, uint32_t now, Registration& found, Visit each) const;
  Lookup<size_t> find_same(const Registration& like, uint32_t now, Registration& found) const;

  Stored put(Registration& registration, Time now, bool is_restored);
  Table::Claim claim_unchanged(size_t slot, const Registration& read);
  Table::Claim claim_room(const Registration& registration, uint32_t now);
  Stored replace(Table::Claim claim, const Registration* old, const Registration& registration, uint32_t now);
  bool add_keys(const Registration& registration, size_t slot, uint32_t now);
  static Keys all_keys_of(const Registration& registration);
  void remove_keys(const Registration& registration, size_t slot, const Keys& except);

  size_t capacity_;
  Table table_;
  KeyIndex index_;
  StringPool strings_;
  ChangedSlots changed_;
  ExpiringFilter<4096> crowded_addresses_;   // Those with registrations that the address's key does not find.
  std::atomic<uint32_t> wildcard_sizes_{0};  // Over all registrations.
  StateListener& listener_;
};

}  // namespace sosgate
