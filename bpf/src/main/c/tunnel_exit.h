// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Unwraps the packets that peers have tunneled to this node. The agent's socket gets those that the
// program cannot deliver.
#pragma once

#include "multicast.h"

#define ICMP_UNREACHABLE 3
#define ICMP_PORT_CLOSED 3
#define ICMPV6_UNREACHABLE 1
#define ICMPV6_PORT_CLOSED 4
#define ICMP_HEADER_BYTES 8

#define ERROR_INTERVAL_NS 100000000

struct ethernet_header {
    __u8 macs[2 * ETH_ALEN];
    __be16 ether_type;
} __attribute__((aligned(4)));

static __always_inline bool unwrap(struct __sk_buff *skb, __u32 outer_bytes,
                                   const struct ethernet_header *ethernet) {
    // Of an IPv6 packet, the kernel refuses to leave less than an IPv6 header.
    return !bpf_skb_adjust_room(skb, -outer_bytes, BPF_ADJ_ROOM_MAC, 0) &&
           !bpf_skb_store_bytes(skb, 0, ethernet, ETH_HLEN, BPF_F_INVALIDATE_HASH);
}

static __always_inline struct tunnel_exit *exit_for(union headers *headers, bool v6) {
    struct endpoint key;
    read_endpoint(&key, target_of(headers, v6), udp_of(headers, v6)->dest, v6);
    return bpf_map_lookup_elem(&tunnel_exits, &key);
}

static __always_inline int deliver_unicast(struct __sk_buff *skb, __u32 outer_bytes,
                                           union headers *inner, bool v6) {
    const struct tunnel_exit *exit = exit_for(inner, v6);
    const struct settings *config = only_entry(&settings);
    struct counters *stats = only_entry(&counters);
    if (!exit || !config || !stats || !exit->ifindex || packet_bytes(inner, v6) > exit->mtu ||
        !is_one_datagram(skb, inner, v6))
        return TC_NEXT;
    struct ethernet_header ethernet = {.ether_type = ether_type_of(v6)};
    __builtin_memcpy(ethernet.macs, __builtin_assume_aligned(exit->macs, 4), sizeof(exit->macs));
    if (!unwrap(skb, outer_bytes, &ethernet))
        return TC_NEXT;
    if (config->copy_mark)
        skb->mark = config->copy_mark;
    if (bpf_clone_redirect(skb, exit->ifindex, 0))
        stats->tc_copies_failed++;
    else
        stats->tc_copies++;
    return TC_ACT_SHOT;
}

// Gives the frame its group's Ethernet address (RFC 1112 and RFC 2464). It keeps its source.
static __always_inline int deliver_multicast(struct __sk_buff *skb, __u32 outer_bytes, __u64 scope,
                                             union headers *inner, bool v6,
                                             struct packet_job *job) {
    __u32 slot = slot_by_group(scope, inner, v6);
    struct ethernet_header ethernet;
    if (!slot || !carries_udp(inner, v6) || !load(skb, HOOK_TC, 0, &ethernet, ETH_HLEN))
        return TC_NEXT;
    __u32 group = bpf_ntohl(target_of(inner, v6)[v6 ? 3 : 0]);
    *(__be32 *)&ethernet.macs[0] =
        bpf_htonl(v6 ? 0x33330000 | group >> 16 : 0x01005e00 | (group >> 16 & 0x7f));
    *(__be16 *)&ethernet.macs[4] = bpf_htons(group);
    ethernet.ether_type = ether_type_of(v6);
    if (!unwrap(skb, outer_bytes, &ethernet))
        return TC_NEXT;
    *job = (struct packet_job){scope, slot, v6};
    return TC_ACT_SHOT;
}

static __always_inline int deliver_inner(struct __sk_buff *skb, __u32 outer_bytes, __u64 scope,
                                         bool v6, struct packet_job *job) {
    union headers inner;
    if (!load_packet(skb, ETH_HLEN + outer_bytes, &inner, v6))
        return TC_NEXT;
    return scope ? deliver_multicast(skb, outer_bytes, scope, &inner, v6, job)
                 : deliver_unicast(skb, outer_bytes, &inner, v6);
}

// Takes a datagram from a peer that starts with a tunnel header.
__noinline int tc_tunneled(struct __sk_buff *skb, __u32 outer_v6, struct packet_job *job) {
    __u32 outer_bytes = tunnel_bytes(outer_v6);
    struct {
        __u64 scope;
        __u8 version;
    } start;
    if (!job || skb->gso_size ||
        !load(skb, HOOK_TC, ETH_HLEN + outer_bytes - sizeof(start.scope), &start,
              sizeof(start.scope) + 1))
        return TC_NEXT;
    return start.version >> 4 == 6 ? deliver_inner(skb, outer_bytes, start.scope, true, job)
                                   : deliver_inner(skb, outer_bytes, start.scope, false, job);
}

static __always_inline void snoop_port_closed(struct __sk_buff *skb, bool v6) {
    __u32 icmp_at = payload_offset(v6) - sizeof(struct udphdr);
    __u8 kind[2];
    union headers quoted;
    if (!load(skb, HOOK_TC, icmp_at, kind, sizeof(kind)) ||
        kind[0] != (v6 ? ICMPV6_UNREACHABLE : ICMP_UNREACHABLE) ||
        kind[1] != (v6 ? ICMPV6_PORT_CLOSED : ICMP_PORT_CLOSED) ||
        !load(skb, HOOK_TC, icmp_at + ICMP_HEADER_BYTES, &quoted, headers_bytes(v6)) ||
        protocol_of(&quoted, v6) != IPPROTO_UDP)
        return;
    struct tunnel_exit *exit = exit_for(&quoted, v6);
    if (exit && may_punt(&exit->errors_due_ns, ERROR_INTERVAL_NS, 1))
        punt(skb, PUNT_PORT_CLOSED);
}

// An endpoint whose port is closed answers the copy's source, which may be the sender's address.
// The agent would never hear of it, so it is shown these errors as they pass.
__noinline int tc_icmp(struct __sk_buff *skb, __u32 v6) {
    if (v6)
        snoop_port_closed(skb, true);
    else
        snoop_port_closed(skb, false);
    return TC_NEXT;
}
