// The kernel as the bypass switch of kernel interfaces: loads bypass.bpf.c, and puts it in the place of a
// predecessor's.
#pragma once

#include <array>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "dataplane/common/settings.h"
#include "dataplane/common/status.h"
#include "dataplane/dpdk/port_spec.h"
#include "dataplane/kernel/attached_programs.h"
#include "dataplane/kernel/connection_guard.h"
#include "dataplane/kernel/heartbeat.h"
#include "dataplane/packet/headers.h"

struct bpf_object;

namespace sosgate {

class Bypass {
 public:
  // What stands in the way on an interface, as far as the caller's privileges show it. Throws PortRefusal for what
  // would stop a start.
  static std::vector<PortWarning> check_hooks(const Settings& settings, const std::vector<PortSpec>& ports);

  // Changes nothing on the interfaces yet. Throws PortRefusal.
  Bypass(const Settings& settings, const std::vector<PortSpec>& ports);
  Bypass(const Bypass&) = delete;
  // The program stays, unless it forwards nothing by itself.
  ~Bypass();

  void add_tap(PortRole side, size_t worker, unsigned tap);
  // Once the workers are running. From here on they get the frames. Throws PortRefusal.
  void attach();
  // After that. Removes what they have left elsewhere, and takes over their counts.
  void retire_predecessors();
  // What is wrong, if someone has removed a program. Only a new start mends that.
  std::optional<std::string> fate() const;
  // So that `detach` can raise a link that a killed process has left down.
  void note_link(PortRole side, bool is_held_down);

  Heartbeat& heartbeat(size_t worker) { return heartbeats_[worker]; }
  ConnectionGuard guard() const { return ConnectionGuard{*state_}; }
  // Until they are retired. They know which connections have been reset while no process ran.
  std::vector<ConnectionGuard> earlier_guards() const;
  // Adds the kernel's counts, which go on from a predecessor's.
  void add_counts(PortRole side, PortStatus& status) const;
  // The predecessors' part of those, for both sides.
  PortStatus inherited_counts() const;

 private:
  struct Place {
    TcHook hook;
    size_t side;
    const char* program;
  };
  static std::vector<Place> places_for(const Settings& settings, const std::vector<PortSpec>& ports);

  void load(const std::vector<Prefix>& core_addresses);
  int program(const char* name) const;
  void detach() const;

  std::string name_;  // Of an interface, for messages.
  std::vector<Place> places_;
  std::unique_ptr<bpf_object, void (*)(bpf_object*)> object_;
  MappedState state_;
  std::deque<Heartbeat> heartbeats_;
  std::vector<AttachedPrograms> predecessors_;
  BypassWorker inherited_{};  // Their counts.
  bool is_attached_ = false;
};

}  // namespace sosgate
