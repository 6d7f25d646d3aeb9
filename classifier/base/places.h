// Sets of places in a burst of up to 32 frames or messages.
#pragma once

#include "classifier/base/blocks.h"

namespace sosgate {

using Places = uint32_t;  // A bit for each.
constexpr size_t max_places = 32;

constexpr bool has(Places places, size_t place) { return (places >> place & 1) != 0; }
constexpr Places first_places(size_t count) { return static_cast<Places>((uint64_t{1} << count) - 1); }

template <class Visit>
[[gnu::always_inline]] inline void for_each_place(Places places, Visit visit) {
  for (; places != 0; places &= places - 1) {
    visit(lowest_bit(places));
  }
}

using PlaceBytes = std::array<uint8_t, max_places>;

template <class Class>
[[gnu::always_inline]] inline Places places_where(const PlaceBytes& bytes, Class is_in) {
  return bits_of(is_in(load<Block>(bytes.data()))) | bits_of(is_in(load<Block>(&bytes[sizeof(Block)])))
                                                         << sizeof(Block);
}

}  // namespace sosgate
