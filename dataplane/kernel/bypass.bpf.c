// The tc programs that hand a kernel interface's frames to the workers' TAP devices while their heartbeat is fresh, and
// forward them otherwise. They outlive the process, and must load on Linux 6.1.
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/pkt_cls.h>
#include <linux/tcp.h>
#include <stdbool.h>
#include <stddef.h>

// These need the kernel's types first.
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "dataplane/kernel/bypass_state.h"

enum Side { access, core };

// In tc_index, on a frame that is on its way to another of our hooks. The mark is left to the host.
static const __u32 own_frame = 0x5305;
// How long a connection that is out of step waits for a successor.
static const __u64 patience = 5000000000;
// A worker's queue, even at 2 million frames a second.
static const __u64 too_short_to_fill = 2000000;

struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(map_flags, BPF_F_MMAPABLE);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(__u32));
  __uint(value_size, sizeof(struct BypassState));
} BYPASS_STATE SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_LPM_TRIE);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __uint(max_entries, 65536);
  __uint(key_size, sizeof(struct BypassPrefix));
  __uint(value_size, 1);
} sosgate_cores SEC(".maps");

// What the host's own filters, queues and firewall go by. A TAP device does not carry it, so it waits here.
struct Marks {
  __u32 mark;
  __u32 priority;
};

struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 16384);
  __uint(key_size, sizeof(struct BypassFlow));
  __uint(value_size, sizeof(struct Marks));
} sosgate_marks SEC(".maps");

struct Packet {
  struct BypassFlow flow;  // For an ICMP error, the way back of the packet that it quotes.
  __u32 addresses_at;      // 0 if it is not IP.
  __u32 transport_at;      // 0 in a later fragment.
  __u32 is_ipv6;
  __u32 is_icmp_error;
};

static __always_inline struct BypassState* shared_state(void) {
  const __u32 only = 0;
  return bpf_map_lookup_elem(&BYPASS_STATE, &only);
}

// Reading a frame.

static __always_inline void read_ipv4(struct __sk_buff* skb, __u32 at, struct Packet* packet) {
  struct iphdr ip;
  if (bpf_skb_load_bytes(skb, at, &ip, sizeof ip) != 0) {
    return;
  }
  packet->flow.addresses[0][2] = packet->flow.addresses[1][2] = bpf_htonl(0xffff);
  packet->flow.addresses[0][3] = ip.saddr;
  packet->flow.addresses[1][3] = ip.daddr;
  packet->flow.protocol = ip.protocol;
  packet->addresses_at = at + offsetof(struct iphdr, saddr);
  packet->transport_at = (ip.frag_off & bpf_htons(0x1fff)) == 0 ? at + ip.ihl * 4 : 0;
}

static __always_inline void read_ipv6(struct __sk_buff* skb, __u32 at, struct Packet* packet) {
  struct ipv6hdr ip;
  if (bpf_skb_load_bytes(skb, at, &ip, sizeof ip) != 0) {
    return;
  }
  __builtin_memcpy(packet->flow.addresses[0], &ip.saddr, sizeof ip.saddr);
  __builtin_memcpy(packet->flow.addresses[1], &ip.daddr, sizeof ip.daddr);
  packet->addresses_at = at + offsetof(struct ipv6hdr, saddr);
  __u8 next = ip.nexthdr;
  at += sizeof ip;
  for (int count = 0; count < 4 && at != 0; ++count) {
    struct {
      __u8 next;
      __u8 length;
      __be16 fragment;
    } header;
    const bool is_fragment = next == IPPROTO_FRAGMENT;
    if ((!is_fragment && next != IPPROTO_HOPOPTS && next != IPPROTO_ROUTING && next != IPPROTO_DSTOPTS) ||
        bpf_skb_load_bytes(skb, at, &header, sizeof header) != 0) {
      break;
    }
    next = header.next;
    at = is_fragment && (header.fragment & bpf_htons(0xfff8)) != 0 ? 0 : at + 8 + (is_fragment ? 0 : header.length * 8);
  }
  packet->flow.protocol = next;
  packet->transport_at = at;
}

static __always_inline void read_ip(struct __sk_buff* skb, __u32 at, struct Packet* packet) {
  packet->is_ipv6 ? read_ipv6(skb, at, packet) : read_ipv4(skb, at, packet);
}

static __always_inline bool is_icmp(const struct Packet* packet) {
  return packet->flow.protocol == (packet->is_ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP);
}

static __always_inline void reverse(struct BypassFlow* flow) {
  const struct BypassFlow was = *flow;
  for (int end = 0; end < 2; ++end) {
    __builtin_memcpy(flow->addresses[end], was.addresses[1 - end], sizeof was.addresses[0]);
    flow->ports[end] = was.ports[1 - end];
  }
}

static __always_inline bool is_vlan_tag(__be16 type) {
  return type == bpf_htons(ETH_P_8021Q) || type == bpf_htons(ETH_P_8021AD) || type == bpf_htons(ETH_P_QINQ1);
}

// It is not static, so that the verifier checks it once.
__noinline int sosgate_read(struct __sk_buff* skb, struct Packet* packet) {
  if (packet == NULL) {
    return 0;
  }
  // The kernel has taken off the outer tag.
  __u32 at = ETH_HLEN;
  __be16 type = skb->protocol;
  for (int tags = 0; tags < 4 && is_vlan_tag(type); ++tags) {
    bpf_skb_load_bytes(skb, at + 2, &type, sizeof type);
    at += 4;
  }
  packet->is_ipv6 = type == bpf_htons(ETH_P_IPV6);
  if (type != bpf_htons(ETH_P_IP) && !packet->is_ipv6) {
    return 0;
  }
  read_ip(skb, at, packet);

  __u8 icmp_type = 0;
  if (is_icmp(packet) && packet->transport_at != 0 &&
      bpf_skb_load_bytes(skb, packet->transport_at, &icmp_type, sizeof icmp_type) == 0 &&
      (packet->is_ipv6 ? icmp_type < 128 : icmp_type == 3 || icmp_type == 11 || icmp_type == 12)) {
    packet->is_icmp_error = true;
    read_ip(skb, packet->transport_at + 8, packet);
  }
  if (packet->transport_at != 0 && (packet->flow.protocol == IPPROTO_TCP || packet->flow.protocol == IPPROTO_UDP)) {
    bpf_skb_load_bytes(skb, packet->transport_at, packet->flow.ports, sizeof packet->flow.ports);
  }
  if (packet->is_icmp_error) {
    reverse(&packet->flow);
  }
  return 0;
}

static __always_inline bool is_core(const struct Packet* packet, int end) {
  struct BypassPrefix key = {.bits = 8 * (sizeof key - sizeof key.bits), .is_ipv6 = packet->is_ipv6};
  __builtin_memcpy(key.address, packet->flow.addresses[end], sizeof key.address);
  return packet->addresses_at != 0 && !is_icmp(packet) && bpf_map_lookup_elem(&sosgate_cores, &key) != NULL;
}

static __always_inline struct BypassWorker* owner_of(struct BypassState* state, const struct BypassFlow* flow) {
  __u32 words = 0;
  for (int word = 0; word < 4; ++word) {
    words ^= flow->addresses[0][word] ^ flow->addresses[1][word];
  }
  __u64 folded = words ^ words >> 16;
  barrier_var(folded);  // Or the compiler moves the mask to before the XOR, where Linux 6.1 loses sight of it.
  return &state->workers[state->owners[folded & 0xffff] % bypass_max_workers];
}

// Marks. A later fragment has no ports, and an edit can make fragments, so the addresses alone have an entry too.

static __always_inline void keep_marks_under(const struct BypassFlow* key, const struct Marks* marks) {
  struct Marks* kept = bpf_map_lookup_elem(&sosgate_marks, key);
  if (kept != NULL) {
    *kept = *marks;
  } else {
    bpf_map_update_elem(&sosgate_marks, key, marks, BPF_ANY);
  }
}

static __always_inline void keep_marks(struct __sk_buff* skb, struct BypassFlow flow) {
  const struct Marks marks = {skb->mark, skb->priority};
  keep_marks_under(&flow, &marks);
  flow.ports[0] = flow.ports[1] = 0;
  keep_marks_under(&flow, &marks);
}

static __always_inline void restore_marks(struct __sk_buff* skb, struct BypassFlow flow) {
  const struct Marks* kept = bpf_map_lookup_elem(&sosgate_marks, &flow);
  if (kept == NULL) {
    flow.ports[0] = flow.ports[1] = 0;
    kept = bpf_map_lookup_elem(&sosgate_marks, &flow);
  }
  if (kept != NULL) {
    skb->mark = kept->mark;
    skb->priority = kept->priority;
  }
}

// Sending.

static __always_inline bool is_on_host(const struct BypassState* state) { return bypass_is_on_host(state->wiring); }

static __always_inline __u64 direction(const struct BypassState* state, enum Side toward) {
  return state->wiring == bypass_host && toward == access ? BPF_F_INGRESS : 0;
}

static __always_inline int send(struct __sk_buff* skb, const struct BypassState* state, enum Side toward) {
  if (is_on_host(state)) {
    skb->tc_index = own_frame;
  }
  // The stack takes a packet from its own address only with a route attached, which this looks up.
  return state->wiring == bypass_loopback ? bpf_redirect_neigh(state->interfaces[toward], NULL, 0, 0)
                                          : bpf_redirect(state->interfaces[toward], direction(state, toward));
}

// False if the device is gone, or its queue is full.
static __always_inline bool send_copy(struct __sk_buff* skb, __u32 device, __u64 flags, bool meets_our_hook) {
  const __u32 index = skb->tc_index;
  skb->tc_index = meets_our_hook ? own_frame : index;
  const bool is_sent = bpf_clone_redirect(skb, device, flags) == 0;
  skb->tc_index = index;
  return is_sent;
}

// TC_ACT_SHOT would tell a local sender that its packet was not sent, and tcx has no TC_ACT_STOLEN.
static __always_inline int consume(void) { return bpf_redirect(0, 0); }

// Connections that are out of step.

static __always_inline __u64* entry_of(struct BypassState* state, const struct BypassFlow* flow) {
  const __u64 fingerprint = bypass_fingerprint(flow);
  for (__u32 probe = 0; probe < bypass_connection_probes; ++probe) {
    __u64* entry = &state->connections[bypass_slot(fingerprint, probe)];
    if ((*entry & ~(__u64)bypass_flags) == fingerprint) {
      return entry;
    }
  }
  return NULL;
}

static __always_inline void change_tcp_word(struct __sk_buff* skb, __u32 tcp_at, __u32 at, __be32 from, __be32 to) {
  bpf_l4_csum_replace(skb, tcp_at + offsetof(struct tcphdr, check), from, to, sizeof to);
  bpf_skb_store_bytes(skb, tcp_at + at, &to, sizeof to, 0);
}

// Of two fields in a row. No checksum changes by it.
static __always_inline void swap_fields(struct __sk_buff* skb, __u32 at, __u32 size) {
  char fields[32];
  if (bpf_skb_load_bytes(skb, at, fields, 2 * size) == 0) {
    bpf_skb_store_bytes(skb, at, fields + size, size, 0);
    bpf_skb_store_bytes(skb, at + size, fields, size, 0);
  }
}

// The segment goes back as a reset. It keeps its data, which RFC 9293 3.5.3 allows, so that its checksum can be mended
// whether or not the sender has finished it. A copy goes on far outside any window, to draw a segment from the other
// end, which is then reset in its turn.
static __always_inline int reset(struct __sk_buff* skb, const struct BypassState* state, enum Side from,
                                 const struct Packet* packet, const struct tcphdr* tcp) {
  const __u32 at = packet->transport_at;
  const __be32 flags = tcp_flag_word(tcp);
  change_tcp_word(skb, at, offsetof(struct tcphdr, seq), tcp->seq, bpf_htonl(bpf_ntohl(tcp->seq) - (1 << 30)));
  send_copy(skb, state->interfaces[!from], direction(state, !from), is_on_host(state));

  change_tcp_word(skb, at, offsetof(struct tcphdr, ack_seq) + 4, flags, (flags & TCP_DATA_OFFSET) | TCP_FLAG_RST);
  swap_fields(skb, 0, ETH_ALEN);
  packet->is_ipv6 ? swap_fields(skb, packet->addresses_at, 16) : swap_fields(skb, packet->addresses_at, 4);
  swap_fields(skb, at + offsetof(struct tcphdr, source), 2);
  swap_fields(skb, at + offsetof(struct tcphdr, seq), 4);
  return send(skb, state, from);
}

enum { may_cross = -2 };

// The verdict on a frame that would cross untranslated, or may_cross. While a worker takes frames, that is only so for
// the connections that it knows nothing of.
static __always_inline int guard(struct __sk_buff* skb, struct BypassState* state, enum Side from,
                                 const struct Packet* packet, struct BypassWorker* worker, bool has_worker) {
  struct tcphdr tcp;
  const bool is_segment = packet->flow.protocol == IPPROTO_TCP && packet->transport_at != 0 && !packet->is_icmp_error &&
                          bpf_skb_load_bytes(skb, packet->transport_at, &tcp, sizeof tcp) == 0;
  __u64* entry = is_segment ? entry_of(state, &packet->flow) : NULL;
  if (entry == NULL) {
    return may_cross;
  }
  const bool is_unknown = (*entry & bypass_unknown) != 0;
  if (has_worker && !is_unknown) {
    return may_cross;
  }
  if (tcp.syn && tcp.ack) {
    *entry = is_unknown ? 0 : (*entry & ~(__u64)bypass_flags) | bypass_ended;
  }
  if ((*entry & bypass_out_of_step) == 0 || tcp.syn || tcp.rst) {
    return may_cross;
  }
  if ((!is_unknown && bpf_ktime_get_ns() < worker->deadline + patience) || !tcp.ack) {
    __sync_fetch_and_add(&worker->withheld[from], 1);
    return consume();
  }
  if ((*entry & bypass_ended) == 0) {
    *entry |= bypass_ended;
    __sync_fetch_and_add(&worker->resets[from], 1);
  }
  return reset(skb, state, from, packet, &tcp);
}

// For a frame that no worker can take.
static __always_inline int bypass(struct __sk_buff* skb, struct BypassState* state, enum Side from,
                                  const struct Packet* packet, struct BypassWorker* worker) {
  if (bypass_is_closed(state->wiring)) {
    __sync_fetch_and_add(&worker->withheld[from], 1);
    return TC_ACT_UNSPEC;
  }
  const int verdict = guard(skb, state, from, packet, worker, false);
  if (verdict != may_cross) {
    return verdict;
  }
  __sync_fetch_and_add(&worker->bypassed[from], 1);
  return is_on_host(state) ? TC_ACT_UNSPEC : send(skb, state, !from);
}

// The programs.

static __always_inline int hand_over(struct __sk_buff* skb, struct BypassState* state, enum Side from,
                                     const struct Packet* packet) {
  struct BypassWorker* worker = owner_of(state, &packet->flow);
  // The kernel cuts a GSO frame up on its way into the TAP device, and the worker can cut a segment.
  const bool fits = skb->len <= bypass_largest_frame || skb->gso_size != 0 || packet->flow.protocol == IPPROTO_TCP;
  const __u64 now = bpf_ktime_get_ns();
  if (!fits || (!bypass_is_closed(state->wiring) && now >= worker->deadline)) {
    return bypass(skb, state, from, packet, worker);
  }
  const int verdict = state->has_unknown ? guard(skb, state, from, packet, worker, true) : may_cross;
  if (verdict != may_cross) {
    return verdict;
  }
  if (is_on_host(state)) {
    keep_marks(skb, packet->flow);
  }
  // The interface may be the host's own too, and has to be for a mirror that is sent to an IP address.
  if (state->wiring == bypass_mirror && skb->pkt_type != PACKET_OTHERHOST) {
    return send_copy(skb, worker->taps[from], 0, true) ? TC_ACT_UNSPEC : bypass(skb, state, from, packet, worker);
  }
  // Only the sending of a copy tells whether it arrived, and it costs more.
  if (now < worker->drained_at + too_short_to_fill && skb->gso_size == 0) {
    skb->tc_index = own_frame;
    return bpf_redirect(worker->taps[from], 0);
  }
  return send_copy(skb, worker->taps[from], 0, true) ? consume() : bypass(skb, state, from, packet, worker);
}

// It passes the interface a second time after IPsec, and the host would not take it from us as having been protected.
static __always_inline bool is_decrypted(struct __sk_buff* skb) {
  struct bpf_xfrm_state unused;
  return bpf_skb_get_xfrm_state(skb, 0, &unused, sizeof unused, 0) == 0;
}

static __always_inline bool take_own_frame(struct __sk_buff* skb) {
  if (skb->tc_index != own_frame) {
    return false;
  }
  skb->tc_index = 0;
  return true;
}

static __always_inline int on_interface(struct __sk_buff* skb, enum Side from) {
  struct BypassState* state = shared_state();
  if (state == NULL || take_own_frame(skb)) {
    return TC_ACT_UNSPEC;
  }
  struct Packet packet = {};
  sosgate_read(skb, &packet);
  if (is_on_host(state) && (!is_core(&packet, from == access ? 1 : 0) || (from == core && is_decrypted(skb)))) {
    return TC_ACT_UNSPEC;
  }
  return hand_over(skb, state, from, &packet);
}

static __always_inline int on_tap(struct __sk_buff* skb, enum Side toward) {
  const struct BypassState* state = shared_state();
  if (state == NULL) {
    return TC_ACT_SHOT;
  }
  if (is_on_host(state)) {
    bpf_skb_change_type(skb, PACKET_HOST);  // It was not addressed to the TAP device, and lo would believe that.
    struct Packet packet = {};
    sosgate_read(skb, &packet);
    restore_marks(skb, packet.flow);
  }
  return send(skb, state, toward);
}

SEC("tc") int sosgate_access(struct __sk_buff* skb) { return on_interface(skb, access); }
SEC("tc") int sosgate_core(struct __sk_buff* skb) { return on_interface(skb, core); }

// Both directions pass the one hook. What the core's addresses say to each other is neither.
SEC("tc") int sosgate_lo(struct __sk_buff* skb) {
  struct BypassState* state = shared_state();
  if (state == NULL || take_own_frame(skb)) {
    return TC_ACT_UNSPEC;
  }
  struct Packet packet = {};
  sosgate_read(skb, &packet);
  const bool is_from_core = is_core(&packet, 0);
  if (is_from_core == is_core(&packet, 1)) {
    return TC_ACT_UNSPEC;
  }
  return is_from_core ? hand_over(skb, state, core, &packet) : hand_over(skb, state, access, &packet);
}

// For what a worker writes.
SEC("tc") int sosgate_to_acc(struct __sk_buff* skb) { return on_tap(skb, access); }
SEC("tc") int sosgate_to_core(struct __sk_buff* skb) { return on_tap(skb, core); }

// A daemon that speaks on every interface, as for LLDP or DHCP, must not reach the wire through a worker.
SEC("tc") int sosgate_tap(struct __sk_buff* skb) { return take_own_frame(skb) ? TC_ACT_UNSPEC : TC_ACT_SHOT; }

char _license[] SEC("license") = "Apache-2.0";
