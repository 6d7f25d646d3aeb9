#include "classifier/gate/sieve.h"

#include "classifier/base/prefetch.h"
#include "classifier/gate/wire.h"

namespace sosgate {
namespace {

// Fetches the part of each message that will be searched, one message at a time.
template <size_t Lines>
class HeadFetcher {
 public:
  HeadFetcher(const std::array<std::string_view, Sieve::capacity>& openings, Places places)
      : openings_(openings), rest_(places) {}

  void fetch_next() {
    if (rest_ != 0) {
      prefetch_lines<Lines>(openings_[lowest_bit(rest_)].data() + Sieve::fetched);
      rest_ &= rest_ - 1;
    }
  }

 private:
  const std::array<std::string_view, Sieve::capacity>& openings_;
  Places rest_;
};

}  // namespace

template <auto ReadLine>
inline void Sieve::look(size_t place, bool from_access, const Policy& policy) {
  sip::StartLine start;
  const std::string_view text = openings_[place];
  const bool is_read = ReadLine(text, start);
  if (!is_read || need_by_text(text, start, from_access, policy) != Need::nothing) [[unlikely]] {
    plain_ &= ~(Places{1} << place);
    needed_ |= Places{is_read} << place;
  }
}

// The groups are guesses. A message in the wrong one is read less quickly, or is left for a closer look.
[[gnu::flatten]] void Sieve::sift(Places places, Sides sides, const Policy& policy) {
  const Places responses =
      places & places_where(initials_, AnyOf<'S'>{}) & places_where(status_classes_, Within<'1', '6'>{});
  const Places requests = places & ~responses & places_where(initials_, Within<'A', 'Z'>{});
  const Places from_access = sides.access | (requests & ~sides.core);
  const Places successes = responses & ~from_access & places_where(status_classes_, AnyOf<'2'>{});
  const Places openers = requests & places_where(initials_, AnyOf<'I', 'M'>{});
  plain_ = responses | requests;
  needed_ = 0;

  const auto response_from = [&](Side side) {
    return [&, side](size_t place) { look<sip::read_usual_response>(place, side == Side::access, policy); };
  };
  const auto request_from = [&](Side side) {
    return [&, side](size_t place) { look<sip::read_usual_request>(place, side == Side::access, policy); };
  };

  // From the core, a 2xx is searched for CSeq, which comes early, and an INVITE or MESSAGE for Priority.
  HeadFetcher<6> success_heads{openings_, successes};
  HeadFetcher<20> opener_heads{openings_, openers & ~from_access};
  for (int lead = 0; lead < 3; ++lead) {
    success_heads.fetch_next();
  }
  for_each_place(responses & from_access, response_from(Side::access));
  for_each_place(requests & ~openers & from_access, request_from(Side::access));
  for_each_place(openers & from_access, request_from(Side::access));
  for_each_place(responses & ~successes & ~from_access, response_from(Side::core));
  for_each_place(successes, [&](size_t place) {
    response_from(Side::core)(place);
    success_heads.fetch_next();
  });
  opener_heads.fetch_next();
  for_each_place(requests & ~openers & ~from_access, request_from(Side::core));
  for_each_place(openers & ~from_access, [&](size_t place) {
    opener_heads.fetch_next();
    request_from(Side::core)(place);
  });
}

}  // namespace sosgate
