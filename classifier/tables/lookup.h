// What a shared table answers.
#pragma once

#include <cstdint>

namespace sosgate {

// A record is busy while its writer is held up, as by preemption. Nothing is known then, not even that it exists.
enum class Presence : uint8_t { absent, found, busy };

template <class T>
struct Lookup {
  bool is_found() const { return presence == Presence::found; }
  bool is_busy() const { return presence == Presence::busy; }

  Presence presence = Presence::absent;
  T value;  // Only if it is found.
};

}  // namespace sosgate
