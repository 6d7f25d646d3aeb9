#include "dataplane/kernel/netlink.h"

#include <arpa/inet.h>
#include <libmnl/libmnl.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <functional>
#include <memory>
#include <system_error>

namespace sosgate {
namespace {

using TcAnswer = std::function<void(const tcmsg& header, const nlmsghdr& whole)>;

// Null if there is none among the attributes that start there.
const nlattr* attribute_in(const void* first, size_t size, uint16_t type) {
  const char* end = static_cast<const char*>(first) + size;
  for (const auto* each = static_cast<const nlattr*>(first);
       mnl_attr_ok(each, static_cast<int>(end - reinterpret_cast<const char*>(each))); each = mnl_attr_next(each)) {
    if (mnl_attr_get_type(each) == type) {
      return each;
    }
  }
  return nullptr;
}

const nlattr* attribute_of(const nlmsghdr& message, uint16_t type) {
  return attribute_in(mnl_nlmsg_get_payload_offset(&message, sizeof(tcmsg)),
                      mnl_nlmsg_get_payload_len(&message) - sizeof(tcmsg), type);
}

std::string kind_of(const nlmsghdr& message) {
  const nlattr* kind = attribute_of(message, TCA_KIND);
  return kind != nullptr ? mnl_attr_get_str(kind) : "";
}

void ask_tc(uint16_t type, uint16_t flags, unsigned interface, uint32_t parent, const char* kind, TcAnswer answer) {
  std::vector<char> buffer(32768);
  nlmsghdr* request = mnl_nlmsg_put_header(buffer.data());
  request->nlmsg_type = type;
  request->nlmsg_flags = NLM_F_REQUEST | flags;
  *static_cast<tcmsg*>(mnl_nlmsg_put_extra_header(request, sizeof(tcmsg))) = {
      .tcm_ifindex = static_cast<int>(interface), .tcm_parent = parent};
  if (kind != nullptr) {
    mnl_attr_put_strz(request, TCA_KIND, kind);
  }
  const auto take = [](const nlmsghdr* message, void* each) {
    (*static_cast<TcAnswer*>(each))(*static_cast<const tcmsg*>(mnl_nlmsg_get_payload(message)), *message);
    return MNL_CB_OK;
  };
  const std::unique_ptr<mnl_socket, decltype(&mnl_socket_close)> socket{mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC),
                                                                        mnl_socket_close};
  int result = socket && mnl_socket_sendto(socket.get(), request, request->nlmsg_len) > 0 ? MNL_CB_OK : MNL_CB_ERROR;
  while (result == MNL_CB_OK) {
    const ssize_t size = mnl_socket_recvfrom(socket.get(), buffer.data(), buffer.size());
    result = size > 0 ? mnl_cb_run(buffer.data(), size, 0, 0, take, &answer) : MNL_CB_ERROR;
  }
  if (result == MNL_CB_ERROR) {
    throw std::system_error(errno, std::generic_category(), "tc");
  }
}

}  // namespace

std::vector<TcFilter> filters_of(unsigned interface, uint32_t parent) {
  std::vector<TcFilter> filters;
  ask_tc(RTM_GETTFILTER, NLM_F_DUMP, interface, parent, nullptr, [&](const tcmsg& header, const nlmsghdr& whole) {
    const bool is_bpf = kind_of(whole) == "bpf";
    const nlattr* options = is_bpf ? attribute_of(whole, TCA_OPTIONS) : nullptr;
    const nlattr* id = options != nullptr
                           ? attribute_in(mnl_attr_get_payload(options), mnl_attr_get_payload_len(options), TCA_BPF_ID)
                           : nullptr;
    filters.push_back({static_cast<uint16_t>(TC_H_MAJ(header.tcm_info) >> 16), header.tcm_handle,
                       id != nullptr ? mnl_attr_get_u32(id) : 0,
                       is_bpf && TC_H_MIN(header.tcm_info) == htons(ETH_P_ALL)});
  });
  return filters;
}

std::string ingress_qdisc_of(unsigned interface) {
  std::string kind;
  ask_tc(RTM_GETQDISC, NLM_F_DUMP, interface, 0, nullptr, [&](const tcmsg& header, const nlmsghdr& whole) {
    if (header.tcm_ifindex == static_cast<int>(interface) && header.tcm_parent == TC_H_INGRESS) {
      kind = kind_of(whole);
    }
  });
  return kind;
}

void set_noqueue(unsigned interface) {
  ask_tc(RTM_NEWQDISC, NLM_F_ACK | NLM_F_CREATE | NLM_F_REPLACE, interface, TC_H_ROOT, "noqueue",
         [](const tcmsg& /*header*/, const nlmsghdr& /*whole*/) {});
}

}  // namespace sosgate
