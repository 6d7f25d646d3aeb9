// The ingress or egress of an interface, as a place for a program of ours. The program stays when the process ends.
//
// From Linux 6.6 it is a tcx program, which runs before all filters. Before that it is a filter on a clsact qdisc.
#pragma once

#include <cstdint>
#include <optional>

#include "dataplane/kernel/netlink.h"

namespace sosgate {

// Its methods throw std::system_error.
struct TcHook {
  enum class Direction : bool { ingress, egress };

  // The id of our program there, or 0.
  uint32_t program() const;
  // The priority of a filter that would come before ours, and so could keep frames from it or see them twice.
  std::optional<uint16_t> earlier_filter() const;
  // False if the interface has the old qdisc named ingress, and this is its egress.
  bool is_available() const;

  // Takes the place of our program there, if there is one, without a frame in between. True if it had to add a qdisc.
  bool attach(int program_descriptor) const;
  void detach() const;

  unsigned interface;
  Direction direction;
};

// Unless it still has a filter.
void remove_clsact(unsigned interface);

}  // namespace sosgate
