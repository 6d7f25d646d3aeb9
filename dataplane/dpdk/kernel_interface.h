// Asks the kernel about one of its network interfaces, and changes its settings.
#pragma once

#include <net/if.h>

#include <cstdint>
#include <string>

#include "dataplane/common/descriptor.h"

namespace sosgate {

class KernelInterface {
 public:
  struct Channels {
    uint32_t combined = 0;
    uint32_t receive_only = 0;
  };

  explicit KernelInterface(const std::string& name);
  explicit KernelInterface(unsigned index);

  // 0 if there was none of that name.
  unsigned index() const { return index_; }
  // Empty once it has been deleted or moved to another namespace.
  std::string name() const;
  bool exists() const;
  bool is_ethernet() const;
  bool is_loopback() const { return has_flag(IFF_LOOPBACK); }
  bool is_up() const { return has_flag(IFF_UP); }
  bool is_promiscuous() const { return has_flag(IFF_PROMISC); }
  bool has_carrier() const;
  // Whether it merges frames in a way that cannot be undone.
  bool has_lro() const;
  // One of the host's IP addresses on it, other than a link-local one. Empty if it has none.
  std::string address() const;
  uint16_t mtu() const;
  Channels channels() const;

  // These are false if the kernel refuses.
  bool set_up(bool up) const { return set_flag(IFF_UP, up); }
  bool set_promiscuous(bool is_on) const { return set_flag(IFF_PROMISC, is_on); }
  bool set_mtu(int mtu) const;
  bool set_queue_length(int frames) const;

 private:
  bool ask(unsigned long question, ifreq& request) const;
  bool ask_ethtool(void* command) const;
  bool has_flag(int flag) const;
  bool set_flag(int flag, bool is_set) const;

  Descriptor socket_;
  unsigned index_;
};

}  // namespace sosgate
