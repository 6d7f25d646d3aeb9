#include "classifier/state/registrations.h"

#include <bit>
#include <tuple>

namespace sosgate {
namespace {

// An address with more phones than this, a NAT for one, spills over to the next of its keys.
constexpr size_t max_per_key = 4;

static_assert((sizeof(Registration) + 2 * sizeof(uint64_t)) * 100 / 85 < 512, "a registration's share of the table");

bool is_same_binding(const Registration& known, const Registration& other) {
  const bool same_user =
      known.has_user(other.users[0]) || known.has_user(other.users[1]) || (known.users[0] == 0 && other.users[0] == 0);
  // A phone moves to new ports each time that it authenticates (TS 33.203 7.4), but keeps its instance.
  const bool same_phone = known.sent_by == other.sent_by || (known.instance != 0 && known.instance == other.instance);
  return known.emergency == other.emergency && same_user && same_phone;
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
    refreshed.knows_all_users = true;
  }
}

// Picks a request's registration among those at its address.
class Chooser {
 public:
  explicit Chooser(const Claimant& claimant) : claimant_(claimant) {}

  void consider(const Registration& each) {
    const bool same_user = each.has_user(claimant_.user);
    const bool same_port = each.sent_by == claimant_.phone.sent_by;
    const bool other_device = each.instance != 0 && claimant_.instance != 0 && each.instance != claimant_.instance;
    could_be_normal_ |= !each.emergency && (same_user || same_port);
    // A stranger's identity means that the address has passed to another phone.
    if (!same_user && (!same_port || other_device || (claimant_.user != 0 && each.knows_all_users))) {
      return;
    }
    const Rank rank{same_user, same_port, each.emergency == claimant_.dialled_urn, each.learnt};
    if (!match || rank > best_) {
      best_ = rank;
      match = {each, each.emergency && same_user && same_port};
    }
  }

  bool is_settled() const { return match && std::get<0>(best_) && std::get<1>(best_) && !match->certainly_emergency; }

  void finish() {
    if (match && could_be_normal_) {
      match->certainly_emergency = false;
    }
  }

  std::optional<RegistrationMatch> match;

 private:
  using Rank = std::tuple<bool, bool, bool, Time>;
  const Claimant& claimant_;
  Rank best_;
  bool could_be_normal_ = false;
};

}  // namespace

Registrations::Registrations(size_t capacity, Paging paging, Watchlist& watchlist)
    : capacity_(capacity), table_(capacity, paging), changed_(table_.slots() / 64 + 1, paging), watchlist_(watchlist) {}

Registrations::Keys Registrations::keys_of(const Phone& phone, Fingerprint user) {
  const uint64_t address = phone.address.hash();
  return {address, hash_words(address, phone.sent_by), hash_words(~address, user)};
}

template <class Visit>
void Registrations::visit(uint64_t key, const Address& address, uint32_t now, Visit each) const {
  table_.any_slot(key, [&](size_t slot, SlotLabel label) {
    if (Registration found; label.is_live(now) && table_.read(slot, found) && found.address == address) {
      each(slot, found);
    }
    return false;
  });
}

std::optional<Registrations::Place> Registrations::find_same(const Registration& like, uint32_t now,
                                                             Registration& found) const {
  const Keys keys = keys_of({like.address, like.sent_by}, like.users[0]);
  std::optional<Place> place;
  for (const uint64_t key : keys) {
    visit(key, like.address, now, [&](size_t slot, const Registration& known) {
      if (!place && is_same_binding(known, like)) {
        place = {slot, key};
        found = known;
      }
    });
    if (place) {
      break;
    }
    table_.prefetch(keys[1]);
    table_.prefetch(keys[2]);
  }
  return place;
}

bool Registrations::store(Registration registration, Time now) {
  if (registration.emergency) {
    watchlist_.add_emergency_registration(registration.hop, registration.expires);
  }
  Registration old;
  const auto place = find_same(registration, to_seconds(now), old);
  if (!place) {
    return insert(registration, to_seconds(now));
  }
  keep_unstated(old, registration);
  Table::Claim claim = table_.claim(place->slot);
  if (claim && claim.label().tag == SlotLabel::tag_of(place->key)) {
    if (old.sent_by == registration.sent_by && old.users[0] == registration.users[0]) {
      return write(std::move(claim), place->key, registration);
    }
    // Its keys have changed.
    claim.erase();
    note_change(place->slot);
    const Table::Claim released = std::move(claim);
  }
  return insert(registration, to_seconds(now));
}

bool Registrations::insert(const Registration& registration, uint32_t now) {
  const Keys keys = keys_of({registration.address, registration.sent_by}, registration.users[0]);
  // When the last key is crowded too, one subscriber has registered from port after port: the oldest is stale.
  constexpr std::pair<uint32_t, size_t> none{UINT32_MAX, npos};
  auto oldest = none;
  for (const uint64_t key : keys) {
    size_t count = 0;
    oldest = none;
    table_.any_slot(key, [&](size_t slot, SlotLabel label) {
      if (label.is_live(now)) {
        ++count;
        oldest = std::min(oldest, {label.expires, slot});
      }
      return false;
    });
    const auto eviction = registration.emergency ? Eviction::expendable_too : Eviction::expired_only;
    if (count < max_per_key) {
      oldest = none;
      if (write(table_.claim_room(key, now, eviction), key, registration)) {
        return true;
      }
    }
  }
  return oldest != none && write(table_.claim(oldest.second), keys.back(), registration);
}

bool Registrations::write(Table::Claim claim, uint64_t key, const Registration& registration) {
  if (!claim) {
    return false;
  }
  if (registration.emergency && key != registration.address.hash()) {
    raise_to(spilled_emergency_until_, registration.expires);
  }
  claim.write(registration, SlotLabel::of(key, registration.expires, !registration.emergency));
  note_change(claim.index());
  return true;
}

bool Registrations::remove(const Registration& like, Time now) {
  Registration old;
  const auto place = find_same(like, to_seconds(now), old);
  Table::Claim claim = place ? table_.claim(place->slot) : Table::Claim{};
  if (!place || !claim || claim.label().tag != SlotLabel::tag_of(place->key)) {
    return false;
  }
  claim.erase();
  note_change(place->slot);
  return true;
}

std::optional<RegistrationMatch> Registrations::find(const Claimant& claimant, Time now) const {
  const Keys keys = keys_of(claimant.phone, claimant.user);
  // A URN may belong to an emergency registration that a later key holds.
  const bool may_lie_later = claimant.dialled_urn && spilled_emergency_until_.load() > to_seconds(now);
  Chooser chooser{claimant};
  size_t seen = 0;
  for (const uint64_t key : keys) {
    visit(key, claimant.phone.address, to_seconds(now), [&](size_t /*slot*/, const Registration& each) {
      chooser.consider(each);
      ++seen;
    });
    if (chooser.is_settled() && seen < max_per_key && !may_lie_later) {
      break;
    }
    table_.prefetch(keys[1]);
    table_.prefetch(keys[2]);
  }
  chooser.finish();
  return chooser.match;
}

bool Registrations::has_emergency_at(const Address& address, Time now) const {
  size_t count = 0;
  return table_.any_slot(address.hash(), [&](size_t /*slot*/, SlotLabel label) {
    // At a crowded address it may lie under another key.
    return label.is_live(to_seconds(now)) && (label.expendable == 0 || ++count == max_per_key);
  });
}

std::vector<Registration> Registrations::at(const Address& address, Time now) const {
  std::vector<Registration> found;
  for (size_t slot = 0; slot < slots(); ++slot) {
    if (const auto each = in_slot(slot, now); each && each->address == address) {
      found.push_back(*each);
    }
  }
  return found;
}

std::optional<Registration> Registrations::in_slot(size_t slot, Time now) const {
  if (!table_.label(slot).is_live(to_seconds(now))) {
    return std::nullopt;
  }
  Registration found;
  return table_.read(slot, found) ? std::optional{found} : std::nullopt;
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
