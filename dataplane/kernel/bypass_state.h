// What the BPF program and the process share through one mapped array. It is C, because both compile it.
#pragma once

#include <linux/types.h>
#ifndef __cplusplus
#include <stdbool.h>
#endif

// A successor and `sosgate detach` find the array by this name, so a new layout needs a new number.
#define BYPASS_STATE sosgate_state1
#define BYPASS_STATE_NAME "sosgate_state1"

enum {
  bypass_max_workers = 64,
  bypass_connection_slots = 1 << 19,
  bypass_connection_probes = 16,
  bypass_largest_frame = 65400,  // That a packet buffer can take.
};

enum BypassWiring {
  bypass_between,   // Between two interfaces.
  bypass_closed,    // On interfaces between which the kernel is not to forward.
  bypass_host,      // Between this host's stack and its interface.
  bypass_loopback,  // The same, with the core on this host too.
  bypass_mirror,    // On one interface, which only receives.
};

// The low bits of an entry in `connections`. The others are the connection's fingerprint.
enum {
  bypass_out_of_step = 1,  // Its segments must not cross untranslated.
  bypass_ended = 2,        // The program has reset it, or has seen another take its ports.
  bypass_unknown = 4,      // An earlier process has put it out of step, and the workers have no record of that.
  bypass_flags = 7,
};

// What sosgate has changed on an interface, for `detach` to undo.
enum { bypass_made_promiscuous = 1, bypass_made_qdisc = 2, bypass_took_down = 4 };

// Each array of two is by side: access, then core. Counts go by the side that a frame came from.
struct BypassWorker {
  // In nanoseconds of CLOCK_MONOTONIC.
  __u64 deadline;    // It gets frames until then.
  __u64 drained_at;  // When it last found its queues empty.
  __u64 bypassed[2];
  __u64 withheld[2];
  __u64 resets[2];
  __u32 taps[2];
} __attribute__((aligned(64)));

struct BypassState {
  struct BypassWorker workers[bypass_max_workers];
  __u32 wiring;
  __u32 has_unknown;    // Whether any connection has that flag.
  __u32 interfaces[2];  // 0 where that side is no kernel interface.
  __u32 changes[2];
  __u8 owners[1 << 16];                        // The worker, by the XOR of the 16-bit words of both addresses.
  __u64 connections[bypass_connection_slots];  // 0 in a free entry.
};

// As on the wire. IPv4 is in its IPv6-mapped form.
struct BypassFlow {
  __u32 addresses[2][4];  // The source first.
  __u16 ports[2];
  __u32 protocol;
};

// A key of the trie of the core's addresses.
struct BypassPrefix {
  __u32 bits;
  __u32 is_ipv6;
  __u32 address[4];
};

static inline bool bypass_is_on_host(__u32 wiring) { return wiring == bypass_host || wiring == bypass_loopback; }
static inline bool bypass_is_closed(__u32 wiring) { return wiring == bypass_closed || wiring == bypass_mirror; }

static inline __u64 bypass_hash_end(const __u32* address, __u16 port) {
  __u64 hash = port + 1;
  for (int word = 0; word < 4; ++word) {
    hash = (hash ^ (__u64)address[word] << 24) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 29;
  }
  return hash;
}

// It is the same in both directions, and never 0.
static inline __u64 bypass_fingerprint(const struct BypassFlow* flow) {
  const __u64 sum =
      bypass_hash_end(flow->addresses[0], flow->ports[0]) + bypass_hash_end(flow->addresses[1], flow->ports[1]);
  return (sum | (__u64)1 << 63) & ~(__u64)bypass_flags;
}

static inline __u32 bypass_slot(__u64 fingerprint, __u32 probe) {
  return ((__u32)(fingerprint >> 32) + probe) % bypass_connection_slots;
}
