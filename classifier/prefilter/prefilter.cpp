#include "classifier/prefilter/prefilter.h"

#include "classifier/decision/request.h"

namespace sosgate {
namespace {

// For a head that runs on into a second fragment, and has no Priority among the whole lines of the first.
[[gnu::noinline]] bool ends_without_priority(std::string_view first, std::string_view second) {
  if (second.empty()) {
    return false;
  }
  const std::string_view cut_line = after(first, first.rfind('\n') + 1);
  return cut_line.size() >= 2 && !is_space(cut_line.front()) && !has_prefix(cut_line, "pr") &&
         sip::peek(second, {.end = 1}, sip::Sought::priority).result == sip::Peek::Result::absent;
}

}  // namespace

// The kinds are guesses. A message of another kind is read less quickly, or is left for a closer look.
[[gnu::flatten]] void Prefilter::begin(BurstMask mask, Sides sides) {
  mask = inspector_.needs_every_message() ? 0 : mask;
  Kinds& kinds = kinds_;
  kinds.responses = mask & mask_where(initials_, AnyOf<'S'>{}) & mask_where(status_classes_, Within<'1', '6'>{});
  kinds.requests = mask & ~kinds.responses & mask_where(initials_, Within<'A', 'Z'>{});
  kinds.openers = kinds.requests & mask_where(initials_, AnyOf<'I', 'M'>{});
  registers_ = kinds.requests & mask_where(initials_, AnyOf<'R'>{});
  kinds.successes = kinds.responses & mask_where(status_classes_, AnyOf<'2'>{});
  kinds.from_access = sides.access | (kinds.requests & ~sides.core);
  ordinary_ = kinds.responses | kinds.requests;
  watched_ = ordinary_ & mask_where(are_watched_, AnyOf<1>{});
  needed_ = with_branch_key_ = with_call_key_ = with_sender_ = 0;

  queue_heads(kinds);
}

[[gnu::flatten]] void Prefilter::run() {
  const Policy& policy = inspector_.policy();
  Kinds kinds = kinds_;
  read_start_lines<false>(kinds.responses);
  read_start_lines<true>(kinds.requests);
  kinds.initial = kinds.requests & mask_where(are_initial_, AnyOf<1>{});
  judge_by_text<true>(kinds.openers & kinds.from_access, policy);
  judge_by_text<true>(kinds.requests & ~kinds.openers & kinds.from_access, policy);
  if (watched_ != 0) {
    read_keys(kinds);
  }
  // Nothing else from the core needs anything by its text.
  judge_by_text<false>(kinds.successes & ~kinds.from_access, policy);
  judge_by_text<false>(kinds.initial & ~kinds.openers & ~kinds.from_access, policy);
  judge_by_text<false>(kinds.openers & ~kinds.from_access, policy);
}

// A Call-ID follows the Vias, the routes, From and To. From the core, a 2xx is searched for CSeq, which comes about as
// early, and an INVITE or MESSAGE for Priority, which may be anywhere.
// No body is read, and a REGISTER is read only in its turn.
void Prefilter::queue_heads(const Kinds& kinds) {
  const auto rest = [this](size_t index, size_t pairs) {
    return after(texts_[index], fetched + pairs * 2 * cache_line);
  };
  const BurstMask successes = kinds.successes & ~kinds.from_access;
  const BurstMask openers = kinds.openers & ~kinds.from_access;
  const BurstMask requests = kinds.requests & ~registers_ & (watched_ | openers);
  prefetches_.clear();
  for_each_bit((kinds.responses & watched_) | successes,
               [&](size_t index) { prefetches_.add<1>(texts_[index].data() + fetched); });
  for_each_bit(requests, [&](size_t index) { prefetches_.add<6>(rest(index, 0)); });
  for_each_bit(successes, [&](size_t index) { prefetches_.add<3>(rest(index, 1)); });
  for_each_bit(openers, [&](size_t index) { prefetches_.add<6>(rest(index, 6)); });
  for_each_bit(openers & with_second_fragment_, [&](size_t index) { prefetches_.add<5>(second_fragments_[index]); });
}

template <bool AreRequests>
void Prefilter::read_start_lines(BurstMask mask) {
  for_each_bit(mask, [&](size_t index) {
    prefetches_.fetch<AreRequests ? 2 : 1>();
    if (!(AreRequests ? sip::read_usual_request : sip::read_usual_response)(texts_[index], lines_[index]))
        [[unlikely]] {
      ordinary_ &= ~(BurstMask{1} << index);
    } else if constexpr (AreRequests) {
      are_initial_[index] = may_be_initial(lines_[index].method);
    }
  });
}

template <bool FromAccess>
void Prefilter::judge_by_text(BurstMask mask, const Policy& policy) {
  for_each_bit(mask & ordinary_, [&](size_t index) {
    prefetches_.fetch<3>();
    const Inspection inspection = inspection_by_text(texts_[index], lines_[index], FromAccess, policy);
    const bool is_ordinary =
        inspection == Inspection::none || (inspection == Inspection::copy && lines_[index].is_request() &&
                                           ends_without_priority(texts_[index], second_fragment(index)));
    if (!is_ordinary) [[unlikely]] {
      ordinary_ &= ~(BurstMask{1} << index);
      needed_ |= BurstMask{1} << index;
    }
  });
}

// A message that is left without its keys passes the filters.
void Prefilter::read_keys(const Kinds& kinds) {
  const BurstMask wanted = watched_ & ordinary_;
  BurstMask responses = 0;
  for_each_bit(wanted & kinds.responses, [&](size_t index) {
    prefetches_.fetch<2>();
    keys_[index] = branch_in(start(index));
    watchlist_.branches().prefetch(keys_[index]);
    responses |= BurstMask{keys_[index] != 0} << index;
  });

  BurstMask requests = 0;
  for_each_bit(wanted & kinds.requests, [&](size_t index) {
    prefetches_.fetch<6>();
    const auto key = call_id_in(start(index), hop_hashes_[index]);
    keys_[index] = key.value_or(0);
    watchlist_.call_ids().prefetch(keys_[index]);
    requests |= BurstMask{key.has_value()} << index;
  });

  with_sender_ = inspector_.policy().registration.forbid_ordinary ? requests & kinds.initial & kinds.from_access : 0;
  for_each_bit(with_sender_, [&](size_t index) {
    senders_[index] = user_in_from(start(index));
    watchlist_.prefetch_user(senders_[index]);
    requests &= ~(BurstMask{senders_[index] == 0} << index);
  });
  with_branch_key_ = responses;
  with_call_key_ = requests;
}

BurstMask Prefilter::pass_filters(BurstMask mask, uint32_t now) const {
  BurstMask passed = mask & watched_ & ~with_branch_key_ & ~with_call_key_;
  for_each_bit(mask & with_branch_key_,
               [&](size_t index) { passed |= BurstMask{watchlist_.branches().may_contain(keys_[index])} << index; });
  for_each_bit(mask & with_call_key_, [&](size_t index) {
    passed |= BurstMask{may_be_of_call(start(index), keys_[index], inspector_.state(), now)} << index;
  });
  for_each_bit(mask & with_sender_, [&](size_t index) {
    passed |= BurstMask{watchlist_.may_be_emergency_user(senders_[index], now)} << index;
  });
  return passed;
}

[[gnu::flatten]] BurstMask Prefilter::ordinary(BurstMask mask, bool from_access, uint32_t now) {
  mask &= ordinary_;
  if (is_outdated()) [[unlikely]] {
    additions_ = watchlist_.additions();
    for_each_bit(mask & ~watched_,
                 [&](size_t index) { watched_ |= BurstMask{is_watched(hop_hashes_[index])} << index; });
  }
  for_each_bit(pass_filters(mask, now), [&](size_t index) {
    const Inspection inspection = inspector_.look_by_call_id(start(index), hop_hashes_[index], from_access);
    mask &= ~(BurstMask{inspection != Inspection::none} << index);
  });
  return mask;
}

}  // namespace sosgate
