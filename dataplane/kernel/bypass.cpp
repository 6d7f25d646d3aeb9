#include "dataplane/kernel/bypass.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <system_error>

#include "dataplane/common/flow_owners.h"
#include "dataplane/dpdk/kernel_interface.h"

// The linker names them after the compiled program's file.
extern "C" const char _binary_bypass_bpf_start[], _binary_bypass_bpf_end[];

namespace sosgate {
namespace {

PortRefusal kernel_refusal(const std::string& port, const std::system_error& error) {
  return {port, fmt::format("the kernel refuses the BPF program ({})", error.what()),
          "it needs Linux 6.1 with tc BPF, and root, or CAP_NET_RAW, CAP_NET_ADMIN, CAP_SYS_ADMIN and CAP_IPC_LOCK"};
}

void check_bpf(int result) {
  if (result < 0) {
    throw std::system_error(-result, std::generic_category(), "bpf");
  }
}

BypassWiring wiring_for(const Settings& settings, const std::vector<PortSpec>& ports) {
  if (settings.is_on_host()) {
    return KernelInterface{ports[0].text}.is_loopback() ? bypass_loopback : bypass_host;
  }
  if (settings.is_mirror()) {
    return bypass_mirror;
  }
  const bool has_two = std::ranges::count(ports, PortSpec::Kind::kernel, &PortSpec::kind) == 2;
  return has_two && settings.fails_open ? bypass_between : bypass_closed;
}

void add_worker_counts(BypassState& state, BypassWorker& sum) {
  for (BypassWorker& worker : state.workers) {
    for (size_t side = 0; side < 2; ++side) {
      sum.bypassed[side] += shared_word(worker.bypassed[side]).load();
      sum.withheld[side] += shared_word(worker.withheld[side]).load();
      sum.resets[side] += shared_word(worker.resets[side]).load();
    }
  }
}

}  // namespace

std::vector<Bypass::Place> Bypass::places_for(const Settings& settings, const std::vector<PortSpec>& ports) {
  using enum TcHook::Direction;
  const BypassWiring wiring = wiring_for(settings, ports);
  std::vector<Place> places;
  for (size_t side = 0; side < ports.size(); ++side) {
    const TcHook hook{KernelInterface{ports[side].text}.index(), settings.is_on_host() && side == 0 ? egress : ingress};
    if (wiring == bypass_loopback) {
      return {{hook, side, "sosgate_lo"}};
    }
    if (ports[side].kind == PortSpec::Kind::kernel) {
      places.push_back({hook, side, side == 0 ? "sosgate_access" : "sosgate_core"});
    }
  }
  return places;
}

std::vector<PortWarning> Bypass::check_hooks(const Settings& settings, const std::vector<PortSpec>& ports) try {
  std::vector<PortWarning> warnings;
  const auto has_localhost = [](const Prefix& each) {
    return each.contains(Address::parse("127.0.0.1").value_or(Address{}));
  };
  if (wiring_for(settings, ports) == bypass_loopback && std::ranges::any_of(settings.core_addresses, has_localhost)) {
    warnings.push_back({"port " + ports[0].text,
                        "127.0.0.1 counts as the core, so a P-CSCF on that address is not served",
                        "give the P-CSCF and the core different addresses, and list only the core's"});
  }
  for (const Place& place : places_for(settings, ports)) {
    const std::string& name = ports[place.side].text;
    if (!place.hook.is_available()) {
      throw PortRefusal(name, "its qdisc ingress leaves no place for a filter on its egress",
                        "move that qdisc's filters to a clsact qdisc");
    }
    if (KernelInterface{name}.has_lro() && place.hook.direction == TcHook::Direction::ingress) {
      warnings.push_back({"port " + name,
                          "LRO is on, and some drivers leave the segments that they merge with a wrong checksum",
                          fmt::format("run: ethtool -K {} lro off", name)});
    }
    if (const auto priority = place.hook.earlier_filter()) {
      warnings.push_back(
          {"port " + name,
           fmt::format("its tc filter of priority {} comes before sosgate's, and may keep frames from it", *priority),
           "give that filter a higher number, and run sosgate detach before the next start"});
    }
  }
  return warnings;
} catch (const std::system_error&) {
  return {};  // A start meets the same error, and explains it.
}

Bypass::Bypass(const Settings& settings, const std::vector<PortSpec>& ports) try
    : name_(std::ranges::find(ports, PortSpec::Kind::kernel, &PortSpec::kind)->text),
      places_(places_for(settings, ports)),
      object_(nullptr, bpf_object__close),
      state_(nullptr, nullptr) {
  predecessors_ = AttachedPrograms::find();
  std::erase_if(predecessors_, [&](const AttachedPrograms& each) {
    return std::ranges::none_of(places_, [&](const Place& place) { return each.is_on(place.hook.interface); });
  });
  load(settings.core_addresses);
  state_->wiring = wiring_for(settings, ports);
  const FlowOwners owners{settings.workers};
  for (size_t words = 0; words < std::size(state_->owners); ++words) {
    state_->owners[words] = static_cast<uint8_t>(owners.of_xor(words));
  }
  for (size_t side = 0; side < ports.size(); ++side) {
    state_->interfaces[side] =
        ports[side].kind == PortSpec::Kind::kernel ? KernelInterface{ports[side].text}.index() : 0;
  }
  for (size_t worker = 0; worker < settings.workers; ++worker) {
    heartbeats_.emplace_back(state_->workers[worker], settings.bypass_after, !settings.is_mirror());
  }
} catch (const std::system_error& error) {
  throw kernel_refusal(std::ranges::find(ports, PortSpec::Kind::kernel, &PortSpec::kind)->text, error);
}

Bypass::~Bypass() {
  if (is_attached_ && bypass_is_closed(state_->wiring)) {
    detach();
  }
}

void Bypass::load(const std::vector<Prefix>& core_addresses) {
  const bpf_object_open_opts options{.sz = sizeof options, .object_name = "sosgate"};
  object_.reset(
      bpf_object__open_mem(_binary_bypass_bpf_start, _binary_bypass_bpf_end - _binary_bypass_bpf_start, &options));
  check_bpf(object_ ? bpf_object__load(object_.get()) : -errno);
  state_ = map_state(bpf_object__find_map_fd_by_name(object_.get(), BYPASS_STATE_NAME));

  const int trie = bpf_object__find_map_fd_by_name(object_.get(), "sosgate_cores");
  for (const Prefix& prefix : core_addresses) {
    BypassPrefix key{.bits = 8 * static_cast<uint32_t>(sizeof key.is_ipv6) + prefix.bits(),
                     .is_ipv6 = prefix.base().is_v4() ? 0U : 1U};
    std::memcpy(key.address, prefix.base().octets().data(), sizeof key.address);
    const char unused = 0;
    check_bpf(bpf_map_update_elem(trie, &key, &unused, BPF_ANY));
  }
}

int Bypass::program(const char* name) const {
  return bpf_program__fd(bpf_object__find_program_by_name(object_.get(), name));
}

void Bypass::add_tap(PortRole side, size_t worker, unsigned tap) {
  TcHook{tap, TcHook::Direction::ingress}.attach(
      program(side == PortRole::access ? "sosgate_to_acc" : "sosgate_to_core"));
  TcHook{tap, TcHook::Direction::egress}.attach(program("sosgate_tap"));
  state_->workers[worker].taps[static_cast<size_t>(side)] = tap;
}

std::vector<ConnectionGuard> Bypass::earlier_guards() const {
  std::vector<ConnectionGuard> guards;
  for (const AttachedPrograms& each : predecessors_) {
    if (each.state) {
      guards.emplace_back(*each.state);
    }
  }
  return guards;
}

void Bypass::attach() try {
  for (const Place& place : places_) {
    uint32_t& changes = state_->changes[place.side];
    for (const AttachedPrograms& each : predecessors_) {
      changes |= each.changes_on(place.hook.interface) & ~bypass_took_down;
    }
    changes |= place.hook.attach(program(place.program)) ? bypass_made_qdisc : 0;
    // No frame on a wire is addressed to us. The flag outlives the process, as the program does.
    if (const KernelInterface interface{place.hook.interface};
        !bypass_is_on_host(state_->wiring) && !interface.is_promiscuous() && interface.set_promiscuous(true)) {
      changes |= bypass_made_promiscuous;
    }
  }
  is_attached_ = true;
} catch (const std::system_error& error) {
  if (predecessors_.empty()) {
    detach();
  }
  throw kernel_refusal(name_, error);
}

// One that was set up otherwise has programs in places that we have not taken, which would forward one way.
void Bypass::retire_predecessors() {
  for (const AttachedPrograms& left : AttachedPrograms::find()) {
    if (std::ranges::count(predecessors_, left.map_id, &AttachedPrograms::map_id) != 0) {
      left.detach(state_->interfaces);
    }
  }
  for (const AttachedPrograms& each : std::exchange(predecessors_, {})) {
    if (each.state) {
      add_worker_counts(*each.state, inherited_);
    }
  }
}

void Bypass::detach() const {
  for (const Place& place : places_) {
    try {
      place.hook.detach();
      undo_changes(place.hook.interface, state_->changes[place.side]);
    } catch (const std::system_error&) {
      continue;  // `sosgate detach` can still do it.
    }
  }
}

std::optional<std::string> Bypass::fate() const try {
  const auto lost = std::ranges::find(places_, 0U, [](const Place& place) { return place.hook.program(); });
  return lost == places_.end()
             ? std::nullopt
             : std::optional{"the BPF program was taken off " + KernelInterface{lost->hook.interface}.name()};
} catch (const std::system_error&) {
  return std::nullopt;  // The next check asks again.
}

void Bypass::note_link(PortRole side, bool is_held_down) {
  uint32_t& changes = state_->changes[static_cast<size_t>(side)];
  changes = (changes & ~bypass_took_down) | (is_held_down ? bypass_took_down : 0);
}

PortStatus Bypass::inherited_counts() const {
  return {.bypassed = inherited_.bypassed[0] + inherited_.bypassed[1],
          .bypass_resets = inherited_.resets[0] + inherited_.resets[1]};
}

void Bypass::add_counts(PortRole side, PortStatus& status) const {
  BypassWorker sum = inherited_;
  add_worker_counts(*state_, sum);
  const auto index = static_cast<size_t>(side);
  status.bypassed += sum.bypassed[index];
  status.bypass_resets += sum.resets[index];
  (bypass_is_closed(state_->wiring) ? status.missed : status.withheld) += sum.withheld[index];
}

}  // namespace sosgate
