// One frame of a capture.
#pragma once

#include <cstdint>
#include <string_view>

#include "classifier/base/time.h"

namespace sosgate {

struct CapturedFrame {
  Time time;
  std::string_view bytes;
  uint32_t cut_off = 0;           // How many bytes the capture left out.
  uint32_t link_type = 1;         // A LINKTYPE_ number of tcpdump.org; 1 is Ethernet.
  bool is_lone_fragment = false;  // A first fragment whose datagram the capture does not complete.
};

}  // namespace sosgate
