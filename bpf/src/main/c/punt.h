// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Hands a copy of a packet to the agent's control thread.
#pragma once

#include "multicast_maps.h"
#include "packet.h"
#include "scratch.h"

enum punt_reason {
    PUNT_REPORT,
    PUNT_PORT_CLOSED,
    PUNT_FEED,        // for a topic that has the packet's group, and only the agent can read it
    PUNT_UNKNOWN_POD, // to be sent once the pod has a scope
};

struct punted_packet {
    __u32 device;
    __u32 reason;
    __u8 packet[MAX_REFRAMED_BYTES - 2 * sizeof(__u32)];
};

// Returns whether the packet is in the ring. Half of the ring is kept for reports.
__noinline int punt(struct __sk_buff *skb, __u32 reason) {
    __u32 room = reason == PUNT_REPORT ? PUNT_BYTES : PUNT_BYTES / 2;
    struct punted_packet *record = only_entry(&scratch);
    __u64 bytes = skb->len - ETH_HLEN;
    if (!record || bpf_ringbuf_query(&punts, BPF_RB_AVAIL_DATA) > room ||
        !length_in_range(&bytes, sizeof(record->packet)) ||
        !load(skb, HOOK_TC, ETH_HLEN, record->packet, bytes))
        return false;
    record->device = skb->ifindex;
    record->reason = reason;
    return bpf_ringbuf_output(&punts, record, sizeof(*record) - sizeof(record->packet) + bytes,
                              0) == 0;
}

// A rate limit that keeps one source from filling the ring. A race only lets a few more through.
static __always_inline bool may_punt(__u64 *due_ns, __u64 interval_ns, __u32 burst) {
    __u64 now = bpf_ktime_get_ns();
    __u64 due = *due_ns > now ? *due_ns : now;
    if (due - now >= burst * interval_ns)
        return false;
    *due_ns = due + interval_ns;
    return true;
}
