#include "dataplane/ip/fragments.h"

namespace sosgate {
namespace {

constexpr size_t data_at = Headers::max_size;
constexpr size_t max_frames_per_datagram = 512;

size_t end_of(const Packet& fragment) { return fragment.offset + fragment.payload.size(); }

// Copies the first fragment's link and IP headers to where they end at `data`, without a fragment header.
void put_opening(const Packet& first, char* data) {
  const size_t size = first.link_size + first.header_size;
  std::memcpy(data - size, first.ip - first.link_size, size);
  put8(data - first.header_size + first.protocol_at, static_cast<size_t>(first.protocol));
}

// Makes that IP header the whole packet's. False if it cannot state this size.
bool make_whole(char* ip, size_t size) {
  const size_t stated = is_ipv6(ip) ? size - ipv6_size : size;
  put16(ip + (is_ipv6(ip) ? 4 : 2), stated);
  if (!is_ipv6(ip)) {
    put16(ip + 6, 0);
  }
  return stated <= UINT16_MAX;
}

}  // namespace

Fragments::Fragments(WorkerContext& context, Paging paging)
    : context_(context),
      buffers_(context.settings.limits.datagrams, paging),
      index_(context.settings.limits.datagrams, paging),
      entries_(index_.slots()),
      by_slot_(index_.slots()),
      duplicates_(context.settings.limits.datagrams, paging),
      delivered_(context.settings.limits.datagrams, paging),
      joined_(data_at + UINT16_MAX, paging) {
  for (Entry& entry : entries_) {
    free_.push_back(&entry);
  }
}

Fragments::Entry* Fragments::collect(const Packet& fragment, RxFrames& rx_frames, FragmentAction action,
                                     Packet& whole) {
  Entry* found = find_or_add({fragment, rx_frames.port});
  if (found == nullptr) {
    return nullptr;
  }
  Entry& entry = *found;
  reconcile(entry, fragment, action);

  const bool is_sound =
      end_of(fragment) <= UINT16_MAX && (!fragment.more_fragments || fragment.payload.size() % 8 == 0);
  const bool has_room = !entry.holds_frames() || (entry.held.size() < max_frames_per_datagram &&
                                                  held_frames_ < context_.settings.limits.held_frames);
  if (!is_sound || !has_room || !entry.received.add({fragment.offset, static_cast<uint16_t>(end_of(fragment))})) {
    abandon(entry, rx_frames, Counter::fragment_limit);
    return nullptr;
  }
  entry.size = fragment.more_fragments ? entry.size : static_cast<uint16_t>(end_of(fragment));
  if (entry.action != FragmentAction::pass && !store(entry, fragment)) {
    abandon(entry, rx_frames, Counter::no_buffer);
  }
  if (entry.holds_frames()) {
    held_frames_ += rx_frames.frames.size();
    entry.held.append(rx_frames.frames);
  }
  if (entry.size == 0 || !entry.received.is_exactly(entry.size)) {
    return nullptr;
  }

  whole.scope = fragment.scope;
  if (entry.action == FragmentAction::pass || assemble(entry, whole) != Decoded::ip || whole.is_fragment()) {
    context_.counters.add(Counter::malformed_packet, entry.is_of_interest() ? 1 : 0);
    remove(entry);
    return nullptr;
  }
  if (entry.action == FragmentAction::read) {
    rx_frames.seal(Permission::read);
  } else if (rx_frames.form == RxFrames::Form::frame) {
    rx_frames.form = RxFrames::Form::fragments;
  }
  held_frames_ -= entry.held.size();
  rx_frames.frames.append(entry.held);
  rx_frames.largest_fragment = entry.largest;
  entry.in_hand = true;
  by_age_.erase(by_age_.iterator_to(entry));
  return found;
}

void Fragments::finish(Entry& entry, const RxFrames& rx_frames) {
  entry.in_hand = false;
  by_age_.push_back(entry);
  const bool was_edited = entry.action >= FragmentAction::hold && rx_frames.frames.empty();
  (was_edited ? duplicates_ : delivered_)
      .note(entry.key.hash(), {entry.copy.data() + data_at, entry.size}, context_.now + reassembly_timeout);
  remove(entry);
}

Packet Fragments::copy_together(const Packet& first, const Packet& last) {
  char* data = &joined_[data_at];
  put_opening(first, data);
  std::memcpy(data, first.payload.data(), first.payload.size());
  std::memcpy(data + last.offset, last.payload.data(), last.payload.size());
  Packet whole = first;
  whole.ip = data - first.header_size;
  whole.payload = {data, end_of(last)};
  whole.more_fragments = false;
  make_whole(whole.ip, whole.size());
  return whole;
}

[[gnu::flatten]] Fragments::Entry* Fragments::find_or_add(const Key& key) {
  const uint64_t hash = key.hash();
  size_t slot = find(key, hash);
  if (slot != npos) {
    return by_slot_[slot]->in_hand ? nullptr : by_slot_[slot];
  }
  slot = index_.add(hash);
  if (slot == npos) {
    evict(*by_slot_[index_.cheapest(hash, [this](size_t each) {
      const Entry& entry = *by_slot_[each];
      return std::tuple{entry.in_hand, entry.action >= FragmentAction::hold, entry.deadline};
    })]);
    slot = index_.add(hash);
  }
  Entry& entry = *(by_slot_[slot] = free_.back());
  free_.pop_back();
  entry.slot = slot;
  entry.key = key;
  entry.deadline = context_.now + reassembly_timeout;
  by_age_.push_back(entry);
  return &entry;
}

bool Fragments::contradicts(const Entry& entry, const Packet& fragment) {
  const size_t end = end_of(fragment);
  if (entry.size != 0 ? end > entry.size || (!fragment.more_fragments && end != entry.size)
                      : !fragment.more_fragments && end < entry.received.end()) {
    return true;
  }
  return std::ranges::any_of(entry.received.ranges(), [&](ByteRanges::Range range) {
    const size_t from = std::max(range.begin, fragment.offset);
    const size_t to = std::min<size_t>(range.end, end);
    return from < to &&
           std::memcmp(entry.copy.data() + data_at + from, &fragment.payload[from - fragment.offset], to - from) != 0;
  });
}

// Senders reuse ids, and attackers overlap fragments. This settles what the entry stands for before one more goes in.
void Fragments::reconcile(Entry& entry, const Packet& fragment, FragmentAction action) {
  const bool is_first = fragment.offset == 0;
  const bool is_new = entry.received.ranges().empty();
  entry.is_duplicate = duplicates_.is_repeated_by(entry.key.hash(), fragment, is_new ? context_.now : Time{}) &&
                       (is_new || entry.is_duplicate);
  if (entry.action == FragmentAction::pass) {
    if (is_first && action != FragmentAction::pass) {
      forget(entry);
    }
  } else if (contradicts(entry, fragment)) {
    context_.counters.add(Counter::fragment_conflict, entry.is_of_interest() || action > FragmentAction::pass ? 1 : 0);
    const bool withheld = entry.action == FragmentAction::withhold;
    forget(entry);
    entry.action = withheld ? FragmentAction::withhold : FragmentAction::pass;
  }
  if (is_first) {
    entry.is_repeat = delivered_.is_repeated_by(entry.key.hash(), fragment, context_.now);
    // Once the first fragment has left, holding a copy of it achieves nothing.
    entry.action =
        entry.action == FragmentAction::read && action == FragmentAction::hold ? FragmentAction::read : action;
    entry.is_duplicate = entry.is_duplicate && action >= FragmentAction::hold;
  }
  if (!entry.holds_frames() && !entry.held.empty()) {
    release(entry);
  }
}

bool Fragments::store(Entry& entry, const Packet& fragment) {
  const size_t headers = fragment.link_size + fragment.header_size;
  if (headers > data_at || !grow(entry, data_at + end_of(fragment))) {
    return false;
  }
  char* data = entry.copy.data() + data_at;
  fragment.payload.copy(data + fragment.offset, fragment.payload.size());
  entry.largest = std::max(entry.largest, static_cast<uint16_t>(fragment.size()));
  if (fragment.offset == 0) {
    entry.link_size = fragment.link_size;
    entry.header_size = fragment.header_size;
    put_opening(fragment, data);
  }
  return true;
}

// A flood of fragments that never complete must not starve the next real datagram, so an old one gives up its buffer.
// One that holds frames does so only for another that does.
bool Fragments::grow(Entry& entry, size_t size) {
  constexpr size_t max_considered = 256;
  if (entry.copy.grow(size, buffers_)) {
    return true;
  }
  const auto is_large = [this](size_t bytes) { return bytes > buffers_.small.block_size(); };
  Entry* victim = nullptr;
  size_t considered = 0;
  for (auto each = by_age_.begin(); each != by_age_.end() && considered++ < max_considered; ++each) {
    if (&*each == &entry || each->copy.size() == 0 || is_large(each->copy.size()) != is_large(size)) {
      continue;
    }
    if (each->action < FragmentAction::hold) {
      victim = &*each;
      break;
    }
    victim = victim == nullptr && entry.action >= FragmentAction::hold ? &*each : victim;
  }
  if (victim != nullptr) {
    evict(*victim);
  }
  return entry.copy.grow(size, buffers_);
}

[[gnu::noinline]] void Fragments::evict(Entry& entry) {
  context_.counters.add(Counter::fragment_table_full,
                        entry.is_of_interest() || entry.action == FragmentAction::unknown ? 1 : 0);
  remove(entry);
}

Decoded Fragments::assemble(const Entry& entry, Packet& whole) {
  char* ip = entry.copy.data() + data_at - entry.header_size;
  const size_t size = entry.header_size + entry.size;
  whole.link_size = entry.link_size;
  return make_whole(ip, size) ? decode_ip({ip, size}, whole) : Decoded::malformed;
}

void Fragments::abandon(Entry& entry, RxFrames& rx_frames, Counter reason) {
  context_.counters.add(reason, entry.action > FragmentAction::pass ? 1 : 0);
  if (entry.action == FragmentAction::withhold || entry.is_duplicate) {
    context_.tx.absorb(rx_frames.frames);
  }
  rx_frames.urgency = entry.action == FragmentAction::hold ? Urgency::emergency : rx_frames.urgency;
  forget(entry);
  entry.action = FragmentAction::pass;
}

void Fragments::release(Entry& entry) {
  held_frames_ -= entry.held.size();
  if (entry.action == FragmentAction::withhold || entry.is_duplicate) {
    context_.tx.absorb(entry.held);
  } else {
    context_.tx.forward(entry.held, entry.key.port,
                        entry.action == FragmentAction::hold ? Urgency::emergency : Urgency::ordinary);
  }
}

void Fragments::forget(Entry& entry) {
  if (!entry.held.empty()) {
    release(entry);
  }
  entry.action = FragmentAction::unknown;
  entry.is_duplicate = entry.is_repeat = false;
  entry.size = entry.largest = 0;
  entry.copy.clear();
  entry.received.clear();
}

void Fragments::remove(Entry& entry) {
  forget(entry);
  by_age_.erase(by_age_.iterator_to(entry));
  index_.remove(entry.slot);
  free_.push_back(&entry);
}

void Fragments::expire(Time now) {
  while (!by_age_.empty() && by_age_.front().deadline <= now) {
    Entry& entry = by_age_.front();
    context_.counters.add(Counter::fragment_timeout, entry.is_of_interest() ? 1 : 0);
    remove(entry);
  }
}

}  // namespace sosgate
