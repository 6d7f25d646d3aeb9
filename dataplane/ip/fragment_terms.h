// What the reassembly of fragments and the reader of a capture agree on.
#pragma once

#include <cstdint>

#include "classifier/base/time.h"

namespace sosgate {

// From a datagram's earliest fragment to its latest.
constexpr Duration reassembly_timeout = std::chrono::seconds{1};

// A bit in a captured frame's count of the bytes left out. The frame has a first fragment, and the capture lacks
// another of that datagram.
constexpr uint32_t lacks_fragments = 1U << 31;

}  // namespace sosgate
