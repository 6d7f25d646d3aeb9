// The programs that one sosgate process has put on interfaces, as any process finds them in the kernel.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "dataplane/kernel/bypass_state.h"
#include "dataplane/kernel/tc_hook.h"

namespace sosgate {

using MappedState = std::unique_ptr<BypassState, void (*)(BypassState*)>;
// Throws std::system_error.
MappedState map_state(int map_descriptor);

// Takes off what `changes` says that sosgate has done to the interface.
void undo_changes(unsigned interface, uint32_t changes);

struct AttachedPrograms {
  // Those of every process, alive or not, in this network namespace. Throws std::system_error.
  static std::vector<AttachedPrograms> find();

  bool is_on(unsigned interface) const;
  // What was changed on that interface besides.
  uint32_t changes_on(unsigned interface) const;

  // Also undoes those changes, except on these interfaces.
  void detach(std::span<const uint32_t> still_in_use = {}) const;

  uint32_t map_id;
  MappedState state;  // Null if its layout is another release's.
  std::vector<TcHook> hooks;
};

struct Detached {
  std::vector<std::string> interfaces;
  size_t out_of_step = 0;  // The TCP connections that nothing guards any more.
};

// Removes what stopped processes have left on these interfaces and their partners, or with none given, on all. Throws
// with a message that says what to do, and has changed nothing, if a running process has one of them.
Detached detach_interfaces(const std::vector<std::string>& names);

}  // namespace sosgate
