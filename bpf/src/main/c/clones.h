// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Walks a route, and sends a clone of the skb to each destination.
#pragma once

#include "destination.h"
#include "draft.h"
#include "overflow.h"

// The device or its queue has dropped this very packet. The kernel's headers for programs lack it.
#define NET_XMIT_DROP 1

struct cloning {
    struct draft draft;
    __u64 verb; // as it was published
    __u32 first;
    __u32 entries;
    __u32 start;
    __u32 steps;
    __u32 device;      // where to redirect the skb itself
    __u32 full_device; // the latest that has refused a copy
    __u32 deferred;    // copies that are left to the overflow queue
    __u32 sent;
    __u32 failed;
    __u32 expired;
    __u8 mixed;      // the list is walked once for each framing, so the message moves seldom
    __u8 first_form; // changes, or a full queue would always hit the same framing's subscribers
    // Nothing reports how a plain redirect ends, so it is used only where it saves the most.
    __u8 alone;
    __u8 may_defer;
};

static __always_inline bool is_meant_for(__u64 verb, __u32 role) {
    return verb == PUBLISH_BITS || role != (verb == DELIVER_BITS ? ROLE_BRIDGE : ROLE_PLAIN);
}

// The entry for this step, or NULL if it gets no copy in this one.
static __always_inline struct destination *entry_for(const struct cloning *job, __u32 step) {
    __u32 framing = 0;
    if (job->mixed) {
        framing = (step / job->entries + job->first_form) % FORMS;
        step %= job->entries;
    }
    __u32 index = job->start + step;
    struct destination *entry =
        entry_at(&lists, job->first + (index < job->entries ? index : index - job->entries));
    if (!entry || (job->mixed && form_of(entry) != framing))
        return NULL;
    return is_meant_for(job->verb, role_of(entry)) ? entry : NULL;
}

static __always_inline void defer(struct cloning *job, const struct destination *to, bool v6) {
    struct endpoint *endpoints = only_entry(&deferred);
    __u64 count = job->deferred + 1;
    if (!endpoints || !fits(&count, MAX_HOOK_COPIES)) {
        job->failed++;
        return;
    }
    struct endpoint *next = &endpoints[count - 1];
    next->address_bytes = v6 ? 16 : 4;
    __builtin_memcpy(next->address, to->addresses + (v6 ? 16 : 4), v6 ? 16 : 4);
    next->port = to->port;
    job->deferred = count;
    job->full_device = to->ifindex;
}

// A failed clone does not stop the rest.
static __always_inline void take_step(struct __sk_buff *skb, struct cloning *job, __u32 step,
                                      bool v6) {
    struct destination *entry = entry_for(job, step);
    struct destination *to = entry ? receiver_of(entry) : NULL;
    if (!to)
        return;
    if (has_lapsed(to)) {
        job->expired++;
        return;
    }
    __u64 verb = job->verb == DELIVER_BITS && role_of(to) != ROLE_PEER ? PUBLISH_BITS : job->verb;
    long result = -1;
    if (to->ifindex == job->full_device) {
        result = NET_XMIT_DROP;
    } else if (change_payload(skb, &job->draft, v6, form_of(to), verb) &&
               address_draft(skb, &job->draft, v6, to)) {
        job->device = job->alone ? to->ifindex : 0;
        result = job->alone ? 0 : bpf_clone_redirect(skb, to->ifindex, 0);
    }
    if (result == 0)
        job->sent++;
    else if (result == NET_XMIT_DROP && job->may_defer)
        defer(job, to, v6);
    else
        job->failed++;
}

struct walk {
    struct __sk_buff *skb;
    struct cloning *job;
};

static long step_v4(__u32 step, struct walk *walk) {
    take_step(walk->skb, walk->job, step, false);
    return 0;
}

static long step_v6(__u32 step, struct walk *walk) {
    take_step(walk->skb, walk->job, step, true);
    return 0;
}

// Global, or the verifier would go round the loop with every state that the job can be in.
__noinline int walk_route(struct __sk_buff *skb, struct cloning *job, __u32 v6) {
    if (!job)
        return 0;
    struct walk walk = {.skb = skb, .job = job};
    if (v6)
        bpf_loop(job->steps, step_v6, &walk, 0);
    else
        bpf_loop(job->steps, step_v4, &walk, 0);
    return 0;
}

// `offloaded`: the egress device will finish the UDP checksum.
static __always_inline void plan_walk(struct __sk_buff *skb, struct cloning *job, bool v6,
                                      struct publish *publish, __u32 serial, bool offloaded) {
    const struct route *route = publish->route;
    job->verb = verb_bits(publish->verb);
    job->first = publish->first;
    job->entries = route->count;
    job->start = starting_point(serial, route->count);
    job->mixed = (route->forms & (route->forms - 1)) != 0;
    job->first_form = serial % FORMS;
    job->steps = route->count + job->mixed * (FORMS - 1) * route->count;

    struct draft *draft = &job->draft;
    draft->slot = publish->slot;
    draft->framing = publish->framing;
    draft->verb = job->verb;
    draft->ether_type = bpf_htons(v6 ? ETH_P_IPV6 : ETH_P_IP);
    __builtin_memcpy(&draft->headers, &publish->headers, headers_bytes(v6));
    draft->sums.ip = renew_ip_header(&draft->headers, v6, serial);
    draft->offloaded = offloaded;
    if (!offloaded) {
        draft->sums.udp = constant_udp_sum(skb, HOOK_TC, &publish->headers, v6);
        draft->summed = bpf_csum_update(skb, 0) >= 0;
    }
}
