#include "bench/rigs/af_xdp_interface.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fmt/core.h>
#include <linux/if_link.h>
#include <unistd.h>
#include <xdp/libxdp.h>

#include <cstdio>
#include <memory>
#include <system_error>

#include "dataplane/dpdk/port_refusal.h"

namespace sosgate::bench {
namespace {

// libxdp warns when it cannot share an interface among several programs, which sosgate has no use for.
template <class Level>
[[gnu::format(printf, 2, 0)]] int print_xdp_warning(Level level, const char* format, va_list arguments) {
  const std::string_view text = format;
  const bool is_about_sharing =
      text.find("bpffs") != std::string_view::npos || text.find("dispatcher") != std::string_view::npos;
  return level == Level{} && !is_about_sharing ? std::vfprintf(stderr, format, arguments) : 0;
}

bpf_xdp_query_opts attached_to(int index) {
  bpf_xdp_query_opts attached{.sz = sizeof attached};
  bpf_xdp_query(index, 0, &attached);
  return attached;
}

std::string name_of_program(uint32_t id) {
  bpf_prog_info info{};
  uint32_t size = sizeof info;
  const int program = bpf_prog_get_fd_by_id(id);
  bpf_obj_get_info_by_fd(program, &info, &size);
  close(program);
  return info.name;
}

}  // namespace

uint16_t AfXdpInterface::queues_of(const PortSpec& spec) {
  const auto [combined, receive_only] = KernelInterface{spec.text}.channels();
  if (combined + receive_only > std::max(1U, combined)) {
    throw PortRefusal(spec.text,
                      fmt::format("AF_XDP's driver cannot read its {} separate receive queues", receive_only),
                      fmt::format("run: ethtool -L {} {}", spec.text, combined != 0 ? "rx 0 tx 0" : "rx 1 tx 1"));
  }
  return static_cast<uint16_t>(std::max(1U, combined));
}

AfXdpInterface::AfXdpInterface(const PortSpec& spec)
    : spec_(spec),
      interface_(spec.text),
      claim_(spec.text, interface_.index()),
      index_(static_cast<int>(interface_.index())),
      was_promiscuous_(interface_.is_promiscuous()) {
  constexpr uint16_t max_xdp_mtu = 3000;  // A frame must fit one page, with DPDK's and XDP's headroom.
  if (spec.mtu > max_xdp_mtu) {
    throw PortRefusal(spec.text, fmt::format("AF_XDP takes an MTU of up to {} and it has {}", max_xdp_mtu, spec.mtu),
                      fmt::format("run: ip link set {} mtu 1500", spec.text));
  }
  attach_program();
  interface_.set_up(true);
}

PortSpec AfXdpInterface::vdev() const {
  return {PortSpec::Kind::vdev, spec_.text, fmt::format("net_af_xdp{}", index_),
          fmt::format("iface={},queue_count={}", spec_.text, queues_of(spec_))};
}

void AfXdpInterface::attach_program() {
  const std::string& interface = spec_.text;
  libbpf_set_print(print_xdp_warning<libbpf_print_level>);
  libxdp_set_print(print_xdp_warning<libxdp_print_level>);

  xdp_program* found = xdp_program__find_file("xsk_def_xdp_prog.o", nullptr, nullptr);
  if (libxdp_get_error(found) != 0) {
    throw PortRefusal(interface, "libxdp's program xsk_def_xdp_prog.o is missing", "install libxdp1 again");
  }
  const std::unique_ptr<xdp_program, decltype(&xdp_program__close)> program{found, xdp_program__close};
  bpf_object* object = xdp_program__bpf_obj(found);
  bpf_map__set_max_entries(bpf_object__find_map_by_name(object, "xsks_map"), queues_of(spec_));
  if (const int result = bpf_object__load(object); result != 0) {
    throw PortRefusal(interface, "the kernel refuses the XDP program: " + std::generic_category().message(-result),
                      "AF_XDP needs root, or CAP_NET_RAW, CAP_NET_ADMIN, CAP_SYS_ADMIN and CAP_IPC_LOCK");
  }

  if (const uint32_t id = attached_to(index_).prog_id; id != 0 && name_of_program(id) != xdp_program__name(found)) {
    throw PortRefusal(interface, fmt::format("it has the XDP program '{}'", name_of_program(id)),
                      fmt::format("stop what uses it, or run: ip link set {} xdp off", interface));
  }
  // Without a mode, the kernel takes the driver's own if there is one. That may still refuse this MTU or these queues.
  const int loaded = bpf_program__fd(bpf_object__next_program(object, nullptr));
  if (bpf_xdp_attach(index_, loaded, 0, nullptr) != 0) {
    if (const int result = bpf_xdp_attach(index_, loaded, XDP_FLAGS_SKB_MODE, nullptr); result != 0) {
      throw PortRefusal(interface,
                        "it takes no XDP program, native or generic: " + std::generic_category().message(-result),
                        "bind the port to vfio-pci and give its PCI address");
    }
  }
  is_generic_ = attached_to(index_).attach_mode == XDP_ATTACHED_SKB;
}

AfXdpInterface::~AfXdpInterface() {
  interface_.set_promiscuous(was_promiscuous_);
  if (attached_to(index_).prog_id != 0) {
    bpf_xdp_detach(index_, is_generic_ ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE, nullptr);
  }
}

}  // namespace sosgate::bench
