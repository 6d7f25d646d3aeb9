#include "dataplane/kernel/attached_programs.h"

#include <bpf/bpf.h>
#include <fmt/core.h>
#include <net/if.h>
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <map>
#include <system_error>

#include "dataplane/common/descriptor.h"
#include "dataplane/dpdk/interface_claim.h"
#include "dataplane/dpdk/kernel_interface.h"
#include "dataplane/dpdk/port_refusal.h"
#include "dataplane/kernel/connection_guard.h"

namespace sosgate {
namespace {

void unmap_state(BypassState* state) { munmap(state, sizeof *state); }

template <class Info>
void read_info(const Descriptor& object, Info& info) {
  uint32_t size = sizeof info;
  bpf_obj_get_info_by_fd(object.number(), &info, &size);
}

// The array that the program shares with its process. Its id is 0 if there is none.
bpf_map_info state_map_of(uint32_t program) {
  std::array<uint32_t, 8> ids{};
  bpf_prog_info info{.nr_map_ids = ids.size(), .map_ids = reinterpret_cast<uintptr_t>(ids.data())};
  read_info(Descriptor{bpf_prog_get_fd_by_id(program)}, info);
  for (const uint32_t id : ids) {
    bpf_map_info map{};
    read_info(Descriptor{bpf_map_get_fd_by_id(id)}, map);
    if (std::string_view{map.name}.starts_with("sosgate_state")) {
      return map;
    }
  }
  return {};
}

std::vector<TcHook> all_hooks() {
  const std::unique_ptr<struct if_nameindex, decltype(&if_freenameindex)> list{if_nameindex(), if_freenameindex};
  std::vector<TcHook> hooks;
  for (const auto* each = list.get(); each != nullptr && each->if_index != 0; ++each) {
    hooks.insert(hooks.end(),
                 {{each->if_index, TcHook::Direction::ingress}, {each->if_index, TcHook::Direction::egress}});
  }
  return hooks;
}

std::vector<AttachedPrograms> programs_on(const std::vector<std::string>& names) {
  std::vector<AttachedPrograms> chosen = AttachedPrograms::find();
  // One of two interfaces may have gone.
  if (!names.empty() &&
      std::ranges::none_of(names, [](const auto& name) { return KernelInterface{name}.index() != 0; })) {
    throw std::runtime_error(
        fmt::format("{} is no kernel interface; give a name from `ip link`, or none", names.front()));
  }
  std::erase_if(chosen, [&](const AttachedPrograms& each) {
    return !names.empty() && std::ranges::none_of(names, [&](const std::string& name) {
      return each.is_on(KernelInterface{name}.index());
    });
  });
  return chosen;
}

}  // namespace

MappedState map_state(int map_descriptor) {
  void* pages =
      mmap(nullptr, sizeof(BypassState), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, map_descriptor, 0);
  if (pages == MAP_FAILED) {
    throw std::system_error(errno, std::generic_category(), "mmap");
  }
  return {static_cast<BypassState*>(pages), unmap_state};
}

void undo_changes(unsigned interface, uint32_t changes) {
  if ((changes & bypass_made_promiscuous) != 0) {
    KernelInterface{interface}.set_promiscuous(false);
  }
  if ((changes & bypass_took_down) != 0) {
    KernelInterface{interface}.set_up(true);
  }
  if ((changes & bypass_made_qdisc) != 0) {
    remove_clsact(interface);
  }
}

std::vector<AttachedPrograms> AttachedPrograms::find() {
  std::vector<AttachedPrograms> found;
  for (const TcHook& hook : all_hooks()) {
    const uint32_t program = hook.program();
    const bpf_map_info map = program != 0 ? state_map_of(program) : bpf_map_info{};
    if (map.id == 0) {
      continue;
    }
    auto known = std::ranges::find(found, map.id, &AttachedPrograms::map_id);
    if (known == found.end()) {
      const bool is_our_layout =
          map.name == std::string_view{BYPASS_STATE_NAME} && map.value_size == sizeof(BypassState);
      known = found.insert(known, {map.id, is_our_layout ? map_state(Descriptor{bpf_map_get_fd_by_id(map.id)}.number())
                                                         : MappedState{nullptr, unmap_state}});
    }
    known->hooks.push_back(hook);
  }
  return found;
}

bool AttachedPrograms::is_on(unsigned interface) const {
  return std::ranges::count(hooks, interface, &TcHook::interface) != 0;
}

uint32_t AttachedPrograms::changes_on(unsigned interface) const {
  uint32_t changes = 0;
  for (size_t side = 0; state && side < 2; ++side) {
    changes |= state->interfaces[side] == interface ? state->changes[side] : 0;
  }
  return changes;
}

void AttachedPrograms::detach(std::span<const uint32_t> still_in_use) const {
  std::ranges::for_each(hooks, &TcHook::detach);
  for (const TcHook& hook : hooks) {
    if (std::ranges::count(still_in_use, hook.interface) == 0) {
      undo_changes(hook.interface, changes_on(hook.interface));
    }
  }
}

Detached detach_interfaces(const std::vector<std::string>& names) try {
  const std::vector<AttachedPrograms> chosen = programs_on(names);
  std::map<unsigned, InterfaceClaim> claims;
  Detached detached;
  for (const AttachedPrograms& each : chosen) {
    for (const TcHook& hook : each.hooks) {
      const std::string name = KernelInterface{hook.interface}.name();
      if (claims.try_emplace(hook.interface, name, hook.interface).second) {
        detached.interfaces.push_back(name);
      }
    }
  }
  for (const AttachedPrograms& each : chosen) {
    detached.out_of_step += each.state ? ConnectionGuard{*each.state}.count_out_of_step() : 0;
    each.detach();
  }
  return detached;
} catch (const PortRefusal& refusal) {
  throw std::runtime_error(fmt::format("cannot detach {}: {}; {}", refusal.port, refusal.cause, refusal.mend));
} catch (const std::system_error& error) {
  throw std::runtime_error(
      fmt::format("cannot detach: {}; it needs root, or CAP_NET_ADMIN and CAP_SYS_ADMIN", error.code().message()));
}

}  // namespace sosgate
