// The questions about queueing disciplines and filters for which libbpf has no call.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace sosgate {

struct TcFilter {
  uint16_t priority = 0;
  uint32_t handle = 0;
  uint32_t program = 0;       // Its id, if the filter is a BPF program.
  bool is_like_ours = false;  // BPF, for every protocol. Only such filters can share a priority with ours.
};

// These throw std::system_error. `parent` is as in tc: TC_H_MAKE(TC_H_CLSACT, TC_H_MIN_INGRESS) for ingress.
std::vector<TcFilter> filters_of(unsigned interface, uint32_t parent);
// "clsact", "ingress" or nothing.
std::string ingress_qdisc_of(unsigned interface);
// Without a qdisc in between, a sender learns that the device's own queue is full.
void set_noqueue(unsigned interface);

}  // namespace sosgate
