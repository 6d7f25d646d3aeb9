// What the data plane is given at start-up. It is sealed from then on; the policy and the mode are not.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "classifier/base/address.h"
#include "classifier/base/names.h"
#include "classifier/base/short_cuts.h"
#include "classifier/base/time.h"
#include "classifier/tables/answer_limiter.h"
#include "dataplane/common/port_set.h"

namespace sosgate {

// TCP connections that were edited stay translated in every mode.
enum class Mode : uint8_t { enforce, observe, bypass };
constexpr auto names(Mode /*tag*/) { return words("enforce", "observe", "bypass"); }

struct Limits {
  size_t registrations = 2'000'000;
  size_t calls = 100'000;
  size_t connections = 1'000'000;  // Split evenly among the workers.

  // For each worker.
  size_t datagrams = 4096;         // Fragmented datagrams being put together.
  size_t busy_connections = 8192;  // Connections with a message in hand or an edit in flight.
  size_t held_frames = 4096;       // Once for fragments, and once for TCP segments.
};

// The defaults on a host that has other work to do.
constexpr Limits limits_on_host{100'000, 5'000, 10'000, 512, 512, 1024};

// Thrown at start-up if a file of the connection store cannot be used.
struct UnusableConnectionStore : std::runtime_error {
  UnusableConnectionStore(const std::string& the_path, const std::string& cause)
      : std::runtime_error("cannot use " + the_path + ": " + cause), path(the_path) {}

  std::string path;
};

struct Settings {
  static constexpr uint16_t max_mtu = 9216;

  bool is_on_host() const { return !host_interface.empty(); }
  bool is_mirror() const { return core_port.empty() && !is_on_host(); }
  // The access port first. On the host, both are its interface.
  std::vector<std::string> ports() const {
    return is_on_host()  ? std::vector(2, host_interface)
           : is_mirror() ? std::vector{access_port}
                         : std::vector{access_port, core_port};
  }

  // A PCI address, a kernel interface name, or a DPDK vdev string.
  std::string access_port;
  std::string core_port;  // Empty on a mirror port.
  // In place of those two: the interface by which this host reaches the core.
  std::string host_interface;
  // For how long a worker may stand still before the kernel forwards in its place.
  Duration bypass_after = std::chrono::milliseconds{100};

  size_t workers = 1;
  std::vector<unsigned> cpus;  // One for each worker. If empty, they are not pinned.
  std::vector<std::string> eal_arguments;

  // These two follow the policy's placement unless they are set: any port and true behind the P-CSCF, 5060 and false in
  // front.
  std::optional<PortSet> sip_ports;
  std::optional<bool> tcp_settle;
  // On the host, on a mirror port and in a replay, packets to these come from the access side.
  std::vector<Prefix> core_addresses;
  uint16_t mtu = 1500;       // Of the frames that we make.
  bool links_follow = true;  // When one port loses its link, the other's is taken down.
  bool fails_open = true;    // Whether the kernel forwards at all between two kernel interfaces.
  AnswerRate answer_rate;
  Limits limits;
  ShortCuts short_cuts = process_short_cuts;

  // The file in which edited TCP connections outlive the process. If empty, they do not.
  std::string connection_store_path;
  // A file in shared memory for the workers to write in its place, so that they never wait for a disk. May be empty.
  std::string connection_working_path;
  // Whether Engine::drain also delivers the messages of emergency sessions.
  bool copy_messages = false;
};

}  // namespace sosgate
