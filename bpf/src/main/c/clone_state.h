// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// What TC knows while it copies one publish, and how it accounts for each copy.
#pragma once

#include "destination.h"
#include "overflow.h"
#include "skb_rewrite.h"

// The device or its qdisc has dropped this packet. The kernel's user-space headers lack this value.
#define NET_XMIT_DROP 1

// What each publish starts from zero.
struct clone_progress {
    __u32 device;      // where to redirect the skb itself
    __u32 full_device; // the last device that refused a copy
    __u32 deferred;    // copies that are left to the overflow queue
    __u32 sent;
    __u32 failed;
    __u32 expired;
    __u32 tunneled;    // copies that wait until the others are made, since they need a wrapper
    __u32 outer_bytes; // of that wrapper, once the skb has it
};

struct clone_state {
    struct skb_rewrite rewrite;
    struct clone_progress progress;
    __u64 verb;  // as it was published
    __u64 scope; // of a multicast packet
    __u32 serial;
    __u32 first;
    __u32 entries;
    __u32 start;
    __u32 steps;
    __u8 mixed_framings; // several framings: one pass for each, so the message is seldom moved
    __u8 first_framing;  // rotates, so that a full queue does not always hit the same framing
    // Redirect the skb itself and make no clone. A redirect reports no failure, so this is used
    // only for a single subscriber, where it saves the most.
    __u8 redirect_only;
    __u8 may_defer;
    __u8 is_packet;   // multicast: only the Ethernet header changes
    __u8 is_datagram; // not a fragment, and without IP options
    __u8 v6;
    __u32 tunneled[MAX_HOOK_COPIES]; // indexes into destinations
};

// The state is too large for the stack of Linux 6.1.
struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct clone_state);
} clone_states SEC(".maps");

// How the overflow queue knows a member of a multicast group, or a pod that has sent to one.
static __always_inline void read_device(struct endpoint *to, __u32 device, __be16 port) {
    __be32 address = bpf_htonl(device);
    read_endpoint(to, &address, port, false);
}

// Leaves a copy to the overflow queue, unless a filter is known to drop it.
__noinline int defer(struct clone_progress *progress, const struct destination *to) {
    if (!progress || !to)
        return 0;
    struct endpoint *endpoints = only_entry(&deferred);
    __u64 count = progress->deferred + 1;
    if (!endpoints || !length_in_range(&count, MAX_HOOK_COPIES)) {
        progress->failed++;
        return 0;
    }
    struct endpoint *next = &endpoints[count - 1];
    if (to->flags & DEST_IS_V6)
        read_endpoint(next, target_address(to, true), to->port, true);
    else
        read_endpoint(next, target_address(to, false), to->port, false);
    if (is_multicast(next->address, to->flags & DEST_IS_V6))
        read_device(next, to->ifindex, to->port);
    __u64 *filtered_until = bpf_map_lookup_elem(&filtered, next);
    if (filtered_until && *filtered_until > bpf_ktime_get_ns()) {
        progress->failed++;
        return 0;
    }
    progress->deferred = count;
    progress->full_device = to->ifindex;
    return 0;
}

// A failed clone does not stop the rest.
static __always_inline void count_clone(struct clone_state *state, const struct destination *to,
                                        long result) {
    if (result == 0)
        state->progress.sent++;
    else if (result == NET_XMIT_DROP && state->may_defer)
        defer(&state->progress, to);
    else
        state->progress.failed++;
}

static __always_inline __u64 verb_for(const struct clone_state *state,
                                      const struct destination *to) {
    return state->verb == DELIVER_BITS && role_of(to) != ROLE_PEER ? PUBLISH_BITS : state->verb;
}

// The argument of the bpf_loop callbacks.
struct walk {
    struct __sk_buff *skb;
    struct clone_state *state;
};
