// Takes the first look at a burst of messages together: at their text, and at the filters that stand before the tables.
//
// One at a time, each message costs several mispredicted branches, because kinds come in any order, and waits for
// each cache line that it is searched in. Here the lines are fetched first, and like messages are read in a row.
#pragma once

#include "classifier/base/burst_mask.h"
#include "classifier/base/prefetch.h"
#include "classifier/prefilter/inspector.h"

namespace sosgate {

class Prefilter {
 public:
  static constexpr size_t capacity = max_burst;
  // About this much of each text is in the cache already.
  static constexpr size_t fetched = 96;

  // It queues the lines that will be read of the messages, and asks for some with each step.
  Prefilter(PrefetchQueue& prefetches, Inspector& inspector)
      : prefetches_(prefetches), inspector_(inspector), watchlist_(inspector.state().watchlist) {}

  // A message in neither is from the access side if it is a request, and else from the core.
  struct Sides {
    BurstMask access = 0;
    BurstMask core = 0;
  };

  // The text may stop anywhere in a message, run on into the next, or be none.
  // `hop_hash` is that of the address on the access side.
  void put(size_t index, std::string_view opening, uint64_t hop_hash) {
    constexpr size_t status_at = 8;
    const char* text = opening.size() > status_at ? opening.data() : "         ";
    texts_[index] = opening;
    hop_hashes_[index] = hop_hash;
    are_watched_[index] = is_watched(hop_hash);
    initials_[index] = static_cast<uint8_t>(text[0]);
    status_classes_[index] = static_cast<uint8_t>(text[status_at]);
  }

  // For a text that runs on in a second fragment.
  void put_second_fragment(size_t index, std::string_view text) {
    second_fragments_[index] = text;
    with_second_fragment_ |= BurstMask{1} << index;
  }
  // Before the first put() of a burst.
  void clear() {
    with_second_fragment_ = ordinary_ = needed_ = 0;
    additions_ = watchlist_.additions();
  }

  // Two steps: the first queues the lines that will be read of the messages in this mask, and the second reads them.
  void begin(BurstMask mask, Sides sides);
  void run();

  std::string_view opening(size_t index) const { return texts_[index]; }
  std::string_view second_fragment(size_t index) const {
    return has(with_second_fragment_, index) ? second_fragments_[index] : "";
  }
  // For an ordinary message or a needed one. In its line, the fields of the other kind are those of an earlier burst.
  MessageStart start(size_t index) const { return {texts_[index], lines_[index]}; }
  // Those of the messages in this mask, which all come from one side, that the rules have no use for. That holds until
  // is_outdated().
  BurstMask ordinary(BurstMask mask, bool from_access, uint32_t now);
  bool is_outdated() const { return additions_ != watchlist_.additions(); }
  // Those that the rules need whatever the tables say. A text in neither set needs a closer look.
  BurstMask needed() const { return needed_; }

 private:
  struct Kinds {
    BurstMask responses;
    BurstMask requests;
    BurstMask openers;  // Requests that may be an INVITE or a MESSAGE.
    BurstMask initial;  // Once the start lines are read.
    BurstMask successes;
    BurstMask from_access;
  };

  bool is_watched(uint64_t hop_hash) const { return watchlist_.may_be_watched(hop_hash_of(hop_hash)); }
  void queue_heads(const Kinds& kinds);
  template <bool AreRequests>
  void read_start_lines(BurstMask mask);
  template <bool FromAccess>
  [[gnu::noinline, gnu::flatten]] void judge_by_text(BurstMask mask, const Policy& policy);
  void read_keys(const Kinds& kinds);
  BurstMask pass_filters(BurstMask mask, uint32_t now) const;

  std::array<std::string_view, capacity> texts_;
  std::array<sip::StartLine, capacity> lines_;
  std::array<uint64_t, capacity> hop_hashes_{};
  std::array<std::string_view, capacity> second_fragments_;
  std::array<uint64_t, capacity> keys_{};  // A response's branch, and a request's Call-ID.
  std::array<Fingerprint, capacity> senders_{};
  BurstBytes initials_{};
  BurstBytes status_classes_{};
  BurstBytes are_watched_{};
  BurstBytes are_initial_{};  // Of the requests, those that may start a dialog or stand alone.
  PrefetchQueue& prefetches_;
  Inspector& inspector_;
  const Watchlist& watchlist_;

  Kinds kinds_{};
  BurstMask with_second_fragment_ = 0;
  BurstMask ordinary_ = 0;  // By their text.
  BurstMask needed_ = 0;
  BurstMask registers_ = 0;
  BurstMask watched_ = 0;  // Their address has an emergency call or registration.
  BurstMask with_branch_key_ = 0;
  BurstMask with_call_key_ = 0;
  BurstMask with_sender_ = 0;
  uint32_t additions_ = 0;  // The watchlist's, when `watched_` was found.
};

}  // namespace sosgate
