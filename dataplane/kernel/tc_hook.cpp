#include "dataplane/kernel/tc_hook.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/pkt_sched.h>

#include <algorithm>
#include <array>
#include <system_error>

#include "dataplane/common/descriptor.h"

namespace sosgate {
namespace {

constexpr uint32_t our_handle = 0x505;
constexpr unsigned tcx_before_all = 1 << 3;  // BPF_F_BEFORE. Debian 12's headers lack it, and the two types below.

bpf_attach_type tcx_type(const TcHook& hook) {
  return static_cast<bpf_attach_type>(hook.direction == TcHook::Direction::ingress ? 46 : 47);
}

void check_tc(int result) {
  if (result < 0) {
    throw std::system_error(-result, std::generic_category(), "tc");
  }
}

// An interface or a program can go at any time, as the TAP devices of a process that has just been killed do.
void check_unless_gone(int result) { check_tc(result != -ENODEV && result != -ENOENT ? result : 0); }

bool is_our_program(uint32_t id) {
  const Descriptor program{bpf_prog_get_fd_by_id(id)};
  check_unless_gone(program.number());
  bpf_prog_info info{};
  uint32_t size = sizeof info;
  bpf_obj_get_info_by_fd(program.number(), &info, &size);
  return std::string_view{info.name}.starts_with("sosgate_");
}

// The ids, or nothing if the kernel has no tcx.
std::optional<std::vector<uint32_t>> tcx_programs(const TcHook& hook) {
  std::vector<uint32_t> ids(64);  // The most that a hook takes.
  auto count = static_cast<uint32_t>(ids.size());
  const int result = bpf_prog_query(static_cast<int>(hook.interface), tcx_type(hook), 0, nullptr, ids.data(), &count);
  if (result == -EINVAL) {
    return std::nullopt;
  }
  check_unless_gone(result);
  ids.resize(result == 0 ? count : 0);
  return ids;
}

std::vector<TcFilter> filters_on(const TcHook& hook) {
  const bool is_ingress = hook.direction == TcHook::Direction::ingress;
  return filters_of(hook.interface, TC_H_MAKE(TC_H_CLSACT, is_ingress ? TC_H_MIN_INGRESS : TC_H_MIN_EGRESS));
}

// Ours as it is, or as it would be. Among filters that share a priority, the newest is the first.
TcFilter our_filter(const std::vector<TcFilter>& filters) {
  const auto found = std::ranges::find_if(filters, [](const TcFilter& each) {
    return each.handle == our_handle && each.program != 0 && is_our_program(each.program);
  });
  TcFilter ours = found != filters.end() ? *found : TcFilter{.priority = 1, .handle = our_handle};
  while (std::ranges::any_of(filters,
                             [&](const auto& each) { return each.priority == ours.priority && !each.is_like_ours; })) {
    ++ours.priority;
  }
  return ours;
}

bpf_tc_hook clsact_hook(unsigned interface, int points) {
  return {.sz = sizeof(bpf_tc_hook),
          .ifindex = static_cast<int>(interface),
          .attach_point = static_cast<bpf_tc_attach_point>(points)};
}

bpf_tc_hook clsact_hook(const TcHook& hook) {
  return clsact_hook(hook.interface, hook.direction == TcHook::Direction::ingress ? BPF_TC_INGRESS : BPF_TC_EGRESS);
}

}  // namespace

uint32_t TcHook::program() const {
  const auto ids = tcx_programs(*this);
  if (!ids) {
    return is_available() ? our_filter(filters_on(*this)).program : 0;
  }
  const auto found = std::ranges::find_if(*ids, is_our_program);
  return found != ids->end() ? *found : 0;
}

std::optional<uint16_t> TcHook::earlier_filter() const {
  const std::vector<TcFilter> filters = tcx_programs(*this) ? std::vector<TcFilter>{} : filters_on(*this);
  const bool has_one = !filters.empty() && filters.front().priority < our_filter(filters).priority;
  return has_one ? std::optional{filters.front().priority} : std::nullopt;
}

bool TcHook::is_available() const {
  return direction == Direction::ingress || tcx_programs(*this) || ingress_qdisc_of(interface) != "ingress";
}

bool TcHook::attach(int program_descriptor) const {
  if (tcx_programs(*this)) {
    const uint32_t old_id = program();
    const Descriptor old{old_id != 0 ? bpf_prog_get_fd_by_id(old_id) : -1};
    const struct bpf_prog_attach_opts options{sizeof options, old ? BPF_F_REPLACE : tcx_before_all,
                                              old ? old.number() : 0};
    check_tc(bpf_prog_attach_opts(program_descriptor, static_cast<int>(interface), tcx_type(*this), &options));
    return false;
  }
  bpf_tc_hook hook = clsact_hook(*this);
  const bool lacks_qdisc = ingress_qdisc_of(interface).empty();
  check_tc(lacks_qdisc ? bpf_tc_hook_create(&hook) : 0);
  bpf_tc_opts options{.sz = sizeof options,
                      .prog_fd = program_descriptor,
                      .flags = BPF_TC_F_REPLACE,
                      .handle = our_handle,
                      .priority = our_filter(filters_on(*this)).priority};
  check_tc(bpf_tc_attach(&hook, &options));
  return lacks_qdisc;
}

void TcHook::detach() const {
  const uint32_t id = program();
  if (id != 0 && tcx_programs(*this)) {
    const Descriptor ours{bpf_prog_get_fd_by_id(id)};
    check_unless_gone(bpf_prog_detach2(ours.number(), static_cast<int>(interface), tcx_type(*this)));
  } else if (id != 0) {
    const bpf_tc_hook hook = clsact_hook(*this);
    const bpf_tc_opts options{
        .sz = sizeof options, .handle = our_handle, .priority = our_filter(filters_on(*this)).priority};
    check_unless_gone(bpf_tc_detach(&hook, &options));
  }
}

void remove_clsact(unsigned interface) {
  using enum TcHook::Direction;
  if (ingress_qdisc_of(interface) == "clsact" && filters_on({interface, ingress}).empty() &&
      filters_on({interface, egress}).empty()) {
    bpf_tc_hook both = clsact_hook(interface, BPF_TC_INGRESS | BPF_TC_EGRESS);
    check_tc(bpf_tc_hook_destroy(&both));
  }
}

}  // namespace sosgate
