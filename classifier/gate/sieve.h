// Takes the first look at a burst of messages together, as far as their text alone decides it.
//
// One at a time, each message costs several mispredicted branches, because kinds come in any order, and waits for
// each cache line that it is searched in. Here the lines are fetched first, and like messages are read in a row.
#pragma once

#include "classifier/base/places.h"
#include "classifier/gate/need.h"

namespace sosgate {

class Sieve {
 public:
  static constexpr size_t capacity = max_places;
  // About this much of each text is in the cache already.
  static constexpr size_t fetched = 96;

  // A message in neither is from the access side if it is a request, and else from the core.
  struct Sides {
    Places access = 0;
    Places core = 0;
  };

  // The text may stop anywhere in a message, run on into the next, or be none.
  void put(size_t place, std::string_view opening) {
    constexpr size_t status_at = 8;
    const char* text = opening.size() > status_at ? opening.data() : "         ";
    openings_[place] = opening;
    initials_[place] = static_cast<uint8_t>(text[0]);
    status_classes_[place] = static_cast<uint8_t>(text[status_at]);
  }

  // Looks at the messages at these places.
  void sift(Places places, Sides sides, const Policy& policy);

  std::string_view opening(size_t place) const { return openings_[place]; }
  // The messages that need nothing unless their address has an emergency call or registration.
  Places plain() const { return plain_; }
  // Those that the gate must have whatever the tables say. A text in neither set needs a closer look.
  Places needed() const { return needed_; }
  // Those of the needed that will probably have their phone's registration looked up.
  Places looking_up() const { return needed_ & ~places_where(initials_, AnyOf<'R'>{}); }

 private:
  template <auto ReadLine>
  void look(size_t place, bool from_access, const Policy& policy);

  std::array<std::string_view, capacity> openings_;
  PlaceBytes initials_{};
  PlaceBytes status_classes_{};

  Places plain_ = 0;
  Places needed_ = 0;
};

}  // namespace sosgate
