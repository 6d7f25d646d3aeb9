#include "classifier/tables/registrations.h"

#include <boost/container/static_vector.hpp>
#include <span>

namespace sosgate {
namespace {

// Two identities, the instance, the Contact and the address, and a third identity for some.
constexpr size_t keys_for(size_t registrations) { return registrations * 13 / 2; }

bool is_same_user(const Registration& known, const Registration& other) {
  return known.address == other.address && known.emergency == other.emergency &&
         (known.has_user(other.users[0], true) || known.has_user(other.users[1], true) ||
          other.has_user(known.users[0], true) || (known.users[0] == 0 && other.users[0] == 0));
}

bool is_same_device(const Registration& known, const Registration& other) {
  // A phone moves to new ports each time that it authenticates (TS 33.203 7.4), but keeps its instance.
  if (known.instance != 0 && other.instance != 0) {
    return is_same_name(known.instance, other.instance, true) || is_same_name(other.instance, known.instance, true);
  }
  if (!known.contact.is_known() || !other.contact.is_known()) {
    return known.sent_by == other.sent_by && known.sent_by != 0;
  }
  return known.sent_by == other.sent_by && known.contact.user == other.contact.user &&
         (!other.is_behind || known.contact.place == other.contact.place);
}

void keep_unstated(const Registration& old, Registration& refreshed) {
  if (refreshed.path.empty()) {
    refreshed.path = old.path;
  }
  if (!refreshed.location.is_known()) {
    refreshed.location = old.location;
  }
  if (!refreshed.knows_all_users && old.knows_all_users) {
    refreshed.users = old.users;
    refreshed.user = old.user;
    refreshed.wildcard_sizes = old.wildcard_sizes;
    refreshed.knows_all_users = true;
  }
}

bool has_same_keys(const Registration& one, const Registration& other) {
  return one.address == other.address && one.emergency == other.emergency && one.is_behind == other.is_behind &&
         one.wildcard_sizes == other.wildcard_sizes && one.sent_by == other.sent_by && one.instance == other.instance &&
         one.contact == other.contact && one.users == other.users;
}

}  // namespace

struct Registrations::Keys : boost::container::static_vector<uint64_t, 2 * (max_wildcard_prefix + 7)> {
  void add(uint64_t key, bool is_there = true) {
    if (is_there && size() != capacity()) {
      push_back(key);
    }
  }
};

struct Registrations::Slots : boost::container::static_vector<uint32_t, 16 * KeyIndex::max_per_key> {};

Registrations::Registrations(size_t capacity, Paging paging, StateListener& listener)
    : capacity_(capacity),
      table_(capacity, paging),
      index_(keys_for(capacity), table_.slots(), paging),
      changed_(table_.slots(), paging),
      listener_(listener) {}

size_t Registrations::bytes_for(size_t capacity) {
  return Buckets{capacity}.slots() * (PackedRegistration::usual_size + sizeof(uint64_t) + sizeof(SlotLabel)) +
         Buckets{keys_for(capacity)}.slots() * sizeof(uint32_t);
}

uint64_t Registrations::first_key_of(const Registration& like) {
  return of_kind(like.is_behind ? key_of(Key::user, like.users[0]) : key_of(like.address), like.emergency);
}

// All but those of the address, the most needed first.
Registrations::Keys Registrations::keys_of(const Registration& registration) {
  Keys keys;
  keys.add(key_of(Key::user, registration.users[0]), registration.users[0] != 0);
  keys.add(key_of(Key::instance, registration.instance), registration.instance != 0);
  keys.add(key_of(registration.contact), registration.contact.user != 0);
  for (const Fingerprint user : std::span{registration.users}.subspan(1)) {
    keys.add(key_of(Key::user, user), user != 0);
  }
  return keys;
}

// The slots that these keys find, each once, with their records on the way into the cache.
Registrations::Slots Registrations::fetch(const Keys& keys) const {
  for (const uint64_t key : keys) {
    index_.prefetch(key);
  }
  Slots slots;
  for (const uint64_t key : keys) {
    index_.for_each(key, [&](size_t slot) {
      if (slots.size() != Slots::static_capacity && std::ranges::count(slots, slot) == 0) {
        slots.push_back(static_cast<uint32_t>(slot));
      }
    });
  }
  for (const uint32_t slot : slots) {
    table_.prefetch_record(slot);
  }
  return slots;
}

void Registrations::prefetch(std::span<const Registration> registrations) const {
  Keys keys;
  for (const Registration& each : registrations) {
    keys.add(first_key_of(each));
    table_.prefetch_lock(first_key_of(each));
  }
  for (const uint32_t slot : fetch(keys)) {
    changed_.prefetch(slot);
  }
}

Presence Registrations::read(size_t slot, uint32_t now, Registration& registration) const {
  PackedRegistration packed;
  const Presence presence = table_.label(slot).is_live(now) ? table_.read(slot, packed) : Presence::absent;
  if (presence == Presence::found) {
    packed.unpack(registration, strings_);
  }
  return presence;
}

// Calls each(slot, registration) once for those that these keys find, until it returns true; that one is found.
template <class Visit>
Presence Registrations::visit(const Keys& keys, uint32_t now, Registration& found, Visit each) const {
  Presence result = Presence::absent;
  for (const uint32_t slot : fetch(keys)) {
    const Presence presence = read(slot, now, found);
    if (presence == Presence::found && each(slot, found)) {
      return Presence::found;
    }
    result = presence == Presence::busy ? presence : result;
  }
  return result;
}

Lookup<size_t> Registrations::find_same(const Registration& like, uint32_t now, Registration& found) const {
  size_t place = 0;
  const auto is_same = [&](size_t slot, const Registration& each) {
    if (!is_same_user(each, like) || !is_same_device(each, like)) {
      return false;
    }
    place = slot;
    return true;
  };
  // Nearly always the first key finds it.
  Keys keys;
  keys.add(first_key_of(like));
  if (visit(keys, now, found, is_same) == Presence::found) {
    return {Presence::found, place};
  }
  for (const uint64_t key :
       {key_of(like.address), key_of(Phone{like.address, like.sent_by}), key_of(Key::user, like.users[0]),
        key_of(Key::user, like.users[1]), key_of(Key::instance, like.instance), key_of(like.contact)}) {
    keys.add(of_kind(key, like.emergency));
  }
  const Presence presence = visit(keys, now, found, is_same);
  return {presence, place};
}

Stored Registrations::put(Registration& registration, Time now, bool is_restored) {
  const uint32_t seconds = to_seconds(now);
  const WriteLock lock = table_.lock(first_key_of(registration));
  Registration old;
  const Lookup<size_t> same = find_same(registration, seconds, old);
  if (same.is_found() && is_restored && old.learnt >= registration.learnt) {
    return Stored::yes;
  }
  if (same.is_found()) {
    keep_unstated(old, registration);
    if (Table::Claim claim = claim_unchanged(same.value, old)) {
      return replace(std::move(claim), &old, registration, seconds);
    }
  }
  // To miss an emergency registration would cost its phone a second 380, which is worse than to have it twice.
  if ((!lock || same.presence != Presence::absent) && !registration.emergency) {
    return Stored::busy;
  }
  Table::Claim claim = claim_room(registration, seconds);
  if (!claim) {
    return Stored::full;
  }
  const bool displaces = !claim.label().is_empty();
  if (displaces) {
    PackedRegistration packed;
    claim.read(packed);
    packed.unpack(old, strings_);
  }
  return replace(std::move(claim), displaces ? &old : nullptr, registration, seconds);
}

// No claim if the slot has passed to another registration since that one was read.
Registrations::Table::Claim Registrations::claim_unchanged(size_t slot, const Registration& read) {
  Table::Claim claim = table_.claim(slot);
  return claim && claim.label().expires == read.expires ? std::move(claim) : Table::Claim{};
}

Registrations::Table::Claim Registrations::claim_room(const Registration& registration, uint32_t now) {
  // A subscriber who registers from port after port must not fill the table: the oldest at that address makes way.
  Keys keys;
  keys.add(first_key_of(registration));
  keys.add(of_kind(key_of(Key::user, registration.users[0]), registration.emergency),
           !registration.is_behind && crowded_addresses_.may_contain(key_of(registration.address), now));
  size_t count = 0;
  std::pair<Time, size_t> oldest{never, 0};
  Registration room;
  visit(keys, now, room, [&](size_t slot, const Registration& each) {
    if (is_same_user(each, registration)) {
      ++count;
      oldest = std::min(oldest, {each.learnt, slot});
    }
    return false;
  });
  if (count >= KeyIndex::max_per_key) {
    return table_.claim(oldest.second);
  }
  // The index finds a record in any slot, so more buckets are tried. A restore needs that: it comes in the order of the
  // slots, which fills them unevenly.
  uint64_t anywhere = hash_words(registration.address.hash(registration.sent_by + registration.instance),
                                 registration.users[0] + key_of(registration.contact));
  constexpr uint64_t most_tries = 8;
  for (uint64_t tries = 1; tries < most_tries; anywhere = hash_words(anywhere, tries++)) {
    if (Table::Claim claim = table_.claim_room(anywhere, now, Eviction::expired_only)) {
      return claim;
    }
  }
  return table_.claim_room(anywhere, now, registration.emergency ? Eviction::expendable_too : Eviction::expired_only);
}

// `old` is what the slot holds, if anything.
Stored Registrations::replace(Table::Claim claim, const Registration* old, const Registration& registration,
                              uint32_t now) {
  const size_t slot = claim.index();
  if (registration.emergency) {
    listener_.add_emergency_registration(registration, now);
  }
  PackedRegistration packed;
  packed.pack(registration, strings_);
  claim.write(packed, SlotLabel::of(0, registration.expires, !registration.emergency));
  claim = {};
  changed_.add(slot);
  // Nearly every REGISTER repeats the last one. The list of crowded addresses has an expiry of its own.
  if (old != nullptr && old->expires > now && has_same_keys(*old, registration) &&
      !crowded_addresses_.may_contain(key_of(registration.address), now)) {
    return Stored::yes;
  }
  if (old != nullptr) {
    remove_keys(*old, slot, all_keys_of(registration));
  }
  return add_keys(registration, slot, now) ? Stored::yes : Stored::full;
}

bool Registrations::add_keys(const Registration& registration, size_t slot, uint32_t now) {
  const bool emergency = registration.emergency;
  const auto add = [&](uint64_t key, bool optional) {
    return index_.add(of_kind(key, emergency), slot, optional && !emergency,
                      [&](size_t each) { return table_.label(each).is_live(now); });
  };
  if ((registration.wildcard_sizes & ~wildcard_sizes_.load()) != 0) {
    wildcard_sizes_.fetch_or(registration.wildcard_sizes);
  }
  bool can_be_found = add(key_of(registration.address), false);
  // In front of the P-CSCF a request's address is always known.
  if (can_be_found && !registration.is_behind && !emergency) {
    return true;
  }
  const Keys keys = keys_of(registration);
  for (const uint64_t key : keys) {
    index_.prefetch(of_kind(key, emergency));
  }
  if (!can_be_found) {
    crowded_addresses_.add(key_of(registration.address), registration.expires, now);
    can_be_found = registration.sent_by != 0 && add(key_of(Phone{registration.address, registration.sent_by}), false);
  }
  constexpr ptrdiff_t most_needed = 3;
  for (const uint64_t& key : keys) {
    can_be_found = add(key, &key - keys.data() >= most_needed) || can_be_found;
  }
  return can_be_found;
}

Registrations::Keys Registrations::all_keys_of(const Registration& registration) {
  Keys keys = keys_of(registration);
  keys.add(key_of(registration.address));
  keys.add(key_of(Phone{registration.address, registration.sent_by}));
  Keys of_its_kind;
  for (const uint64_t key : keys) {
    of_its_kind.add(of_kind(key, registration.emergency));
  }
  return of_its_kind;
}

// A key that stays must not be missing for a moment, or another worker would take the registration for absent.
void Registrations::remove_keys(const Registration& registration, size_t slot, const Keys& except) {
  const Keys keys = all_keys_of(registration);
  for (const uint64_t key : keys) {
    index_.prefetch(key);
  }
  for (const uint64_t key : keys) {
    if (std::ranges::count(except, key) == 0) {
      index_.remove(key, slot);
    }
  }
}

Presence Registrations::remove(const Registration& like, Time now) {
  Presence result = Presence::absent;
  Registration old;
  // An emergency registration may be there more than once.
  for (size_t copies = like.emergency ? KeyIndex::max_per_key : 1; copies != 0; --copies) {
    const Lookup<size_t> same = find_same(like, to_seconds(now), old);
    Table::Claim claim = same.is_found() ? claim_unchanged(same.value, old) : Table::Claim{};
    if (!claim) {
      return same.presence == Presence::absent ? result : Presence::busy;
    }
    claim.erase();
    remove_keys(old, same.value, {});
    changed_.add(same.value);
    result = Presence::found;
  }
  return result;
}

bool Registrations::for_each_like(const Sender& sender, Time now,
                                  const std::function<void(const Registration&)>& each) const {
  Keys keys;
  const auto add = [&](uint64_t key, bool is_there = true) {
    keys.add(key, is_there);
    keys.add(of_kind(key, true), is_there);
  };
  const bool is_crowded = crowded_addresses_.may_contain(key_of(sender.phone.address), to_seconds(now));
  add(key_of(sender.phone.address), !sender.phone.is_hidden());
  // In front of the P-CSCF the address finds all that count, unless it is crowded.
  if (sender.placement == Placement::mw || is_crowded) {
    add(key_of(sender.phone), is_crowded && !sender.phone.is_hidden());
    add(key_of(Key::user, sender.user), sender.user != 0);
    add(key_of(Key::instance, sender.instance), sender.instance != 0);
    add(key_of(sender.contact), sender.contact.user != 0);
    any_wildcard(wildcard_sizes_.load(), sender.user_text, [&](Fingerprint wildcard) {
      add(key_of(Key::user, wildcard));
      return false;
    });
  }
  Registration room;
  const Presence presence = visit(keys, to_seconds(now), room, [&](size_t /*slot*/, const Registration& found) {
    each(found);
    return false;
  });
  return presence != Presence::busy;
}

Presence Registrations::find_emergency(const Registration& like, Time now) const {
  Keys keys;
  for (const Fingerprint user : like.users) {
    keys.add(of_kind(key_of(Key::user, user), true), user != 0);
  }
  Registration room;
  return visit(keys, to_seconds(now), room, [&](size_t /*slot*/, const Registration& each) {
    return each.emergency &&
           std::ranges::any_of(like.users, [&](Fingerprint user) { return each.has_user(user, true); });
  });
}

std::vector<Registration> Registrations::at(const Address& address, Time now) const {
  const auto is_there = [&](const Registration& each) { return each.address == address; };
  if (crowded_addresses_.may_contain(key_of(address), to_seconds(now))) {
    return find_all(now, is_there);
  }
  std::vector<Registration> found;
  Registration room;
  visit(Keys{{key_of(address), of_kind(key_of(address), true)}}, to_seconds(now), room,
        [&](size_t /*slot*/, const Registration& each) {
          if (is_there(each)) {
            found.push_back(each);
          }
          return false;
        });
  return found;
}

std::vector<Registration> Registrations::find_all(Time now,
                                                  const std::function<bool(const Registration&)>& test) const {
  std::vector<Registration> found;
  Registration each;
  for (size_t slot = 0; slot < slots(); ++slot) {
    if (read(slot, to_seconds(now), each) == Presence::found && test(each)) {
      found.push_back(each);
    }
  }
  return found;
}

Lookup<Registration> Registrations::in_slot(size_t slot, Time now) {
  Lookup<Registration> found;
  found.presence = read(slot, to_seconds(now), found.value);
  if (found.is_busy()) {
    changed_.add(slot);
  }
  return found;
}

}  // namespace sosgate
