#include "classifier/sessions/tables/registrations.h"

#include <bit>
#include <span>

#include "classifier/sessions/tables/registration_choice.h"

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

bool has_same_names(const Registration& one, const Registration& other) {
  return one.sent_by == other.sent_by && one.instance == other.instance && one.contact == other.contact &&
         one.users == other.users;
}

}  // namespace

class Registrations::Keys {
 public:
  void add(uint64_t key, bool is_there = true) {
    keys_[count_] = key;
    count_ += is_there && count_ + 1 < keys_.size() ? 1 : 0;
  }
  const uint64_t* begin() const { return keys_.data(); }
  const uint64_t* end() const { return keys_.data() + count_; }

 private:
  std::array<uint64_t, 2 * (max_wildcard_prefix + 7)> keys_;
  size_t count_ = 0;
};

struct Registrations::Slots {
  const uint32_t* begin() const { return all.data(); }
  const uint32_t* end() const { return all.data() + count; }

  std::array<uint32_t, 16 * KeyIndex::max_per_key> all;
  size_t count = 0;
};

Registrations::Registrations(size_t capacity, Paging paging, Watchlist& watchlist)
    : capacity_(capacity),
      table_(capacity, paging),
      index_(keys_for(capacity), table_.slots(), paging),
      changed_(table_.slots() / 64 + 1, paging),
      watchlist_(watchlist) {}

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
      if (slots.count != slots.all.size() && std::ranges::count(slots, slot) == 0) {
        slots.all[slots.count++] = static_cast<uint32_t>(slot);
      }
    });
  }
  for (const uint32_t slot : slots) {
    table_.prefetch_record(slot);
  }
  return slots;
}

void Registrations::prefetch(std::span<const Address* const> addresses) const {
  Keys keys;
  for (const Address* address : addresses) {
    keys.add(key_of(*address));
    emergency_keys_.prefetch(key_of(*address));
  }
  fetch(keys);
}

bool Registrations::read(size_t slot, uint32_t now, Registration& registration) const {
  PackedRegistration packed;
  if (!table_.label(slot).is_live(now) || !table_.read(slot, packed)) {
    return false;
  }
  packed.unpack(registration, strings_);
  return true;
}

// Calls each(slot, registration) once for those that these keys find, until it returns true.
template <class Visit>
void Registrations::visit(const Keys& keys, uint32_t now, Visit each) const {
  const Slots slots = fetch(keys);
  Registration found;
  for (const uint32_t slot : slots) {
    if (read(slot, now, found) && each(slot, found)) {
      return;
    }
  }
}

// Nearly always the first key finds it.
std::optional<size_t> Registrations::find_same(const Registration& like, uint32_t now, Registration& found) const {
  std::optional<size_t> place;
  index_.for_each(first_key_of(like), [&](size_t slot) {
    if (!place && read(slot, now, found) && is_same_user(found, like) && is_same_device(found, like)) {
      place = slot;
    }
  });
  if (place) {
    return place;
  }
  Keys keys;
  for (const uint64_t key :
       {key_of(like.address), key_of(Phone{like.address, like.sent_by}), key_of(Key::user, like.users[0]),
        key_of(Key::user, like.users[1]), key_of(Key::instance, like.instance), key_of(like.contact)}) {
    keys.add(of_kind(key, like.emergency));
  }
  visit(keys, now, [&](size_t slot, const Registration& each) {
    if (is_same_user(each, like) && is_same_device(each, like)) {
      place = slot;
      found = each;
    }
    return place.has_value();
  });
  return place;
}

size_t Registrations::store(std::span<Registration> registrations, Time now) {
  Keys keys;
  for (const Registration& each : registrations) {
    keys.add(first_key_of(each));
  }
  for (const uint32_t slot : fetch(keys)) {
    prefetch_line(&changed_[slot / 64]);
  }
  return std::ranges::count_if(registrations, [&](Registration& each) { return put(each, now, false); });
}

bool Registrations::put(Registration& registration, Time now, bool is_restored) {
  const uint32_t seconds = to_seconds(now);
  Registration old;
  if (const auto slot = find_same(registration, seconds, old)) {
    if (is_restored && old.learnt >= registration.learnt) {
      return true;
    }
    keep_unstated(old, registration);
    return write(table_.claim(*slot), registration, seconds);
  }

  // A subscriber who registers from port after port must not fill the table: the oldest at that address makes way.
  Keys keys;
  keys.add(first_key_of(registration));
  keys.add(of_kind(key_of(Key::user, registration.users[0]), registration.emergency),
           !registration.is_behind && crowded_addresses_.may_contain(key_of(registration.address), seconds));
  size_t count = 0;
  std::pair<Time, size_t> oldest{never, 0};
  visit(keys, seconds, [&](size_t slot, const Registration& each) {
    if (is_same_user(each, registration)) {
      ++count;
      oldest = std::min(oldest, {each.learnt, slot});
    }
    return false;
  });
  if (count >= KeyIndex::max_per_key) {
    return write(table_.claim(oldest.second), registration, seconds);
  }
  // The index finds a record in any slot, so more buckets are tried. A restore needs that: it comes in the order of the
  // slots, which fills them unevenly.
  uint64_t anywhere = hash_words(registration.address.hash(registration.sent_by + registration.instance),
                                 registration.users[0] + key_of(registration.contact));
  constexpr uint64_t most_tries = 8;
  for (uint64_t tries = 1; tries < most_tries; anywhere = hash_words(anywhere, tries++)) {
    if (Table::Claim claim = table_.claim_room(anywhere, seconds, Eviction::expired_only)) {
      return write(std::move(claim), registration, seconds);
    }
  }
  const auto eviction = registration.emergency ? Eviction::expendable_too : Eviction::expired_only;
  return write(table_.claim_room(anywhere, seconds, eviction), registration, seconds);
}

bool Registrations::write(Table::Claim claim, const Registration& registration, uint32_t now) {
  if (!claim) {
    return false;
  }
  const size_t slot = claim.index();
  const SlotLabel before = claim.label();
  PackedRegistration packed;
  Registration displaced;
  if (!before.is_empty()) {
    claim.read(packed);
    packed.unpack(displaced, strings_);
  }
  packed.pack(registration, strings_);
  claim.write(packed, SlotLabel::of(0, registration.expires, !registration.emergency));
  claim.release();
  note_change(slot);
  // Keys that stay must not be missing for a moment, or another worker could miss an emergency registration.
  const bool keeps_keys = displaced.address == registration.address && displaced.emergency == registration.emergency &&
                          displaced.is_behind == registration.is_behind && has_same_names(displaced, registration);
  if (!before.is_empty() && !keeps_keys) {
    remove_keys(displaced, slot);
  }
  return add_keys(registration, slot, now);
}

bool Registrations::add_keys(const Registration& registration, size_t slot, uint32_t now) {
  const bool emergency = registration.emergency;
  const auto add = [&](uint64_t key, bool optional) {
    if (emergency) {
      emergency_keys_.add(key, registration.expires, now);
    }
    return index_.add(of_kind(key, emergency), slot, optional && !emergency,
                      [&](size_t each) { return table_.label(each).is_live(now); });
  };
  if (emergency) {
    watchlist_.add_emergency_registration(registration.hop, registration.expires);
  }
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
    can_be_found = add(key, &key - keys.begin() >= most_needed) || can_be_found;
  }
  return can_be_found;
}

void Registrations::remove_keys(const Registration& registration, size_t slot) {
  Keys keys = keys_of(registration);
  keys.add(key_of(registration.address));
  keys.add(key_of(Phone{registration.address, registration.sent_by}));
  for (const uint64_t key : keys) {
    index_.prefetch(of_kind(key, registration.emergency));
  }
  for (const uint64_t key : keys) {
    index_.remove(of_kind(key, registration.emergency), slot);
  }
}

[[gnu::noinline]] bool Registrations::remove(const Registration& like, Time now) {
  Registration old;
  const auto slot = find_same(like, to_seconds(now), old);
  Table::Claim claim = slot ? table_.claim(*slot) : Table::Claim{};
  if (!slot || !claim || claim.label().expires != old.expires) {
    return false;
  }
  claim.erase();
  remove_keys(old, *slot);
  note_change(*slot);
  return true;
}

std::optional<RegistrationMatch> Registrations::find(const Sender& sender, Time now) const {
  const uint32_t seconds = to_seconds(now);
  Keys keys;
  std::array<Fingerprint, max_wildcard_prefix + 1> wildcards;
  size_t wildcard_count = 0;
  for (uint32_t sizes = sender.user != 0 ? wildcard_sizes_.load() : 0;
       sizes != 0 && lowest_bit(sizes) <= sender.user_text.size(); sizes &= sizes - 1) {
    wildcards[wildcard_count++] = wildcard_fingerprint(before(sender.user_text, lowest_bit(sizes)));
  }

  const bool is_crowded = crowded_addresses_.may_contain(key_of(sender.phone.address), seconds);
  keys.add(key_of(sender.phone.address), !sender.phone.is_hidden());
  // In front of the P-CSCF the address finds all that count, unless it is crowded.
  if (sender.placement == Placement::mw || is_crowded) {
    keys.add(key_of(sender.phone), is_crowded && !sender.phone.is_hidden());
    keys.add(key_of(Key::user, sender.user), sender.user != 0);
    keys.add(key_of(Key::instance, sender.instance), sender.instance != 0);
    keys.add(key_of(sender.contact), sender.contact.user != 0);
    for (const Fingerprint wildcard : std::span{wildcards}.first(wildcard_count)) {
      keys.add(key_of(Key::user, wildcard), true);
    }
  }
  for (const uint64_t key : keys) {
    index_.prefetch(key);
    emergency_keys_.prefetch(key);
  }
  Keys of_both_kinds;
  for (const uint64_t key : keys) {
    of_both_kinds.add(key);
    of_both_kinds.add(of_kind(key, true), emergency_keys_.may_contain(key, seconds));
  }
  RegistrationChoice choice{sender, std::span{wildcards}.first(wildcard_count)};
  visit(of_both_kinds, seconds, [&](size_t /*slot*/, const Registration& each) {
    choice.consider(each);
    return false;
  });
  std::optional<RegistrationMatch> match = choice.result();
  // An emergency registration may be known by the IMSI alone, which the normal one has beside the caller's number.
  const auto has_emergency = [&](Fingerprint user) { return may_have_emergency(user, seconds); };
  if (sender.placement == Placement::mw && sender.dialled_urn && match && !match->names_device &&
      !match->registration.emergency && std::ranges::any_of(match->registration.users, has_emergency)) {
    match.emplace().registration.emergency = true;
  }
  return match;
}

std::vector<Registration> Registrations::at(const Address& address, Time now) const {
  std::vector<Registration> found;
  const auto take = [&](size_t /*slot*/, const Registration& each) {
    if (each.address == address) {
      found.push_back(each);
    }
    return false;
  };
  if (!crowded_addresses_.may_contain(key_of(address), to_seconds(now))) {
    Keys keys;
    keys.add(key_of(address));
    keys.add(of_kind(key_of(address), true));
    visit(keys, to_seconds(now), take);
    return found;
  }
  Registration each;
  for (size_t slot = 0; slot < slots(); ++slot) {
    if (read(slot, to_seconds(now), each)) {
      take(slot, each);
    }
  }
  return found;
}

std::optional<Registration> Registrations::in_slot(size_t slot, Time now) const {
  std::optional<Registration> found;
  if (table_.label(slot).is_live(to_seconds(now)) && !read(slot, to_seconds(now), found.emplace())) {
    found.reset();
  }
  return found;
}

void Registrations::note_change(size_t slot) {
  changed_[slot / 64].fetch_or(uint64_t{1} << slot % 64, std::memory_order_release);
}

std::vector<uint32_t> Registrations::take_changed_slots() {
  std::vector<uint32_t> changed;
  for (size_t word = 0; word < changed_.size(); ++word) {
    if (changed_[word].load(std::memory_order_relaxed) == 0) {
      continue;
    }
    for (uint64_t bits = changed_[word].exchange(0, std::memory_order_acquire); bits != 0; bits &= bits - 1) {
      changed.push_back(static_cast<uint32_t>(word * 64 + std::countr_zero(bits)));
    }
  }
  return changed;
}

}  // namespace sosgate
