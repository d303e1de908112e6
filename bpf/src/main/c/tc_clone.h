// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Walks a route, and sends a clone of the skb to each destination.
#pragma once

#include "destination.h"
#include "skb_rewrite.h"

#include "overflow.h"

// The device or its qdisc has dropped this packet. The kernel's user-space headers lack this value.
#define NET_XMIT_DROP 1

struct clone_state {
    struct skb_rewrite rewrite;
    __u64 verb; // as it was published
    __u32 first;
    __u32 entries;
    __u32 start;
    __u32 steps;
    __u32 device;      // where to redirect the skb itself
    __u32 full_device; // the last device that refused a copy
    __u32 deferred;    // copies that are left to the overflow queue
    __u32 sent;
    __u32 failed;
    __u32 expired;
    __u8 mixed_framings; // several framings: one pass for each, so the message is seldom moved
    __u8 first_framing;  // rotates, so that a full queue does not always hit the same framing
    // Redirect the skb itself and make no clone. A redirect reports no failure, so this is used
    // only for a single subscriber, where it saves the most.
    __u8 redirect_only;
    __u8 may_defer;
};

static __always_inline bool role_accepts_verb(__u64 verb, __u32 role) {
    return verb == PUBLISH_BITS || role != (verb == DELIVER_BITS ? ROLE_BRIDGE : ROLE_PLAIN);
}

// Returns the entry for this step, or NULL if the entry gets no copy in this pass.
static __always_inline struct destination *entry_for(const struct clone_state *state, __u32 step) {
    __u32 framing = 0;
    if (state->mixed_framings) {
        framing = (step / state->entries + state->first_framing) % FRAMING_COUNT;
        step %= state->entries;
    }
    __u32 index = state->start + step;
    struct destination *entry = entry_at(
        &destinations, state->first + (index < state->entries ? index : index - state->entries));
    if (!entry || (state->mixed_framings && framing_of(entry) != framing))
        return NULL;
    return role_accepts_verb(state->verb, role_of(entry)) ? entry : NULL;
}

// Leaves a refused copy to the overflow queue, unless a filter is known to drop it.
static __always_inline void defer(struct clone_state *state, const struct destination *to,
                                  bool v6) {
    struct endpoint *endpoints = only_entry(&deferred);
    __u64 count = state->deferred + 1;
    if (!endpoints || !length_in_range(&count, MAX_HOOK_COPIES)) {
        state->failed++;
        return;
    }
    struct endpoint *next = &endpoints[count - 1];
    *next = (struct endpoint){.port = to->port, .address_bytes = v6 ? 16 : 4};
    __builtin_memcpy(next->address, to->addresses + (v6 ? 16 : 4), v6 ? 16 : 4);
    __u64 *filtered_until = bpf_map_lookup_elem(&filtered, next);
    if (filtered_until && *filtered_until > bpf_ktime_get_ns()) {
        state->failed++;
        return;
    }
    state->deferred = count;
    state->full_device = to->ifindex;
}

// A failed clone does not stop the rest.
static __always_inline void clone_step(struct __sk_buff *skb, struct clone_state *state, __u32 step,
                                       bool v6) {
    struct destination *entry = entry_for(state, step);
    struct destination *to = entry ? pick_destination(entry) : NULL;
    if (!to)
        return;
    if (lease_expired(to)) {
        state->expired++;
        return;
    }
    __u64 verb =
        state->verb == DELIVER_BITS && role_of(to) != ROLE_PEER ? PUBLISH_BITS : state->verb;
    long result = -1;
    if (to->ifindex == state->full_device) {
        result = NET_XMIT_DROP;
    } else if (change_payload(skb, &state->rewrite, v6, framing_of(to), verb) &&
               address_skb(skb, &state->rewrite, v6, to)) {
        state->device = state->redirect_only ? to->ifindex : 0;
        result = state->redirect_only ? 0 : bpf_clone_redirect(skb, to->ifindex, 0);
    }
    if (result == 0)
        state->sent++;
    else if (result == NET_XMIT_DROP && state->may_defer)
        defer(state, to, v6);
    else
        state->failed++;
}

struct walk {
    struct __sk_buff *skb;
    struct clone_state *state;
};

static long step_v4(__u32 step, struct walk *walk) {
    clone_step(walk->skb, walk->state, step, false);
    return 0;
}

static long step_v6(__u32 step, struct walk *walk) {
    clone_step(walk->skb, walk->state, step, true);
    return 0;
}

// A global function, so that the loop is verified once and not for every state of the caller.
__noinline int walk_route(struct __sk_buff *skb, struct clone_state *state, __u32 v6) {
    if (!state)
        return 0;
    struct walk walk = {.skb = skb, .state = state};
    if (v6)
        bpf_loop(state->steps, step_v6, &walk, 0);
    else
        bpf_loop(state->steps, step_v4, &walk, 0);
    return 0;
}

// `offloaded`: the egress device will finish the UDP checksum.
static __always_inline void init_clone_state(struct __sk_buff *skb, struct clone_state *state,
                                             bool v6, struct publish *publish, __u32 serial,
                                             bool offloaded) {
    const struct route *route = publish->route;
    state->verb = verb_bits(publish->verb);
    state->first = publish->first;
    state->entries = route->count;
    state->start = start_position(serial, route->count);
    state->mixed_framings = (route->framings & (route->framings - 1)) != 0;
    state->first_framing = serial % FRAMING_COUNT;
    state->steps = route->count + state->mixed_framings * (FRAMING_COUNT - 1) * route->count;

    struct skb_rewrite *rewrite = &state->rewrite;
    rewrite->slot = publish->slot;
    rewrite->framing = publish->framing;
    rewrite->verb = state->verb;
    rewrite->ether_type = bpf_htons(v6 ? ETH_P_IPV6 : ETH_P_IP);
    __builtin_memcpy(&rewrite->headers, &publish->headers, headers_bytes(v6));
    rewrite->sums.ip = reset_ip_header(&rewrite->headers, v6, serial);
    rewrite->offloaded = offloaded;
    if (!offloaded) {
        rewrite->sums.udp = shared_udp_sum(skb, HOOK_TC, &publish->headers, v6);
        rewrite->csum_complete = bpf_csum_update(skb, 0) >= 0;
    }
}
