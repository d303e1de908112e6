// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Walks a route, and sends a clone of the skb to each destination.
#pragma once

#include "selection.h"
#include "tunnel.h"

// Returns the destination that gets a copy in this step, or NULL.
static __always_inline struct destination *destination_for(struct clone_state *state, __u32 step) {
    __u32 framing = 0;
    if (state->mixed_framings) {
        framing = (step / state->entries + state->first_framing) % FRAMING_COUNT;
        step %= state->entries;
    }
    __u32 index = state->start + step;
    index = state->first + (index < state->entries ? index : index - state->entries);
    struct destination *to = entry_at(&destinations, index);
    if (!to || (state->mixed_framings && framing_of(to) != framing) ||
        !role_accepts_verb(state->verb, role_of(to)))
        return NULL;
    if (to->flags & DEST_IS_GROUP) {
        index = select_member(index, (void *)state->rewrite.sender.address, state->v6);
        to = entry_at(&destinations, index);
        if (!index || !to)
            return NULL;
    }
    if (lease_expired(to)) {
        state->progress.expired++;
        return NULL;
    }
    if (to->flags & DEST_TUNNELED) {
        postpone_tunneled(state, index);
        return NULL;
    }
    return to;
}

static __always_inline void clone_step(struct __sk_buff *skb, struct clone_state *state, __u32 step,
                                       bool v6) {
    struct destination *to = destination_for(state, step);
    if (!to)
        return;
    long result = -1;
    if (to->ifindex == state->progress.full_device) {
        result = NET_XMIT_DROP;
    } else if (change_payload(skb, &state->rewrite, v6, framing_of(to), verb_for(state, to)) &&
               address_skb(skb, &state->rewrite, v6, to)) {
        state->progress.device = state->redirect_only ? to->ifindex : 0;
        result = state->redirect_only ? 0 : bpf_clone_redirect(skb, to->ifindex, 0);
    }
    count_clone(state, to, result);
}

static long step_v4(__u32 step, struct walk *walk) {
    clone_step(walk->skb, walk->state, step, false);
    return 0;
}

static long step_v6(__u32 step, struct walk *walk) {
    clone_step(walk->skb, walk->state, step, true);
    return 0;
}

// Every member gets the same frame. The sender's own kernel has looped one back if it wanted it.
static long step_packet(__u32 step, struct walk *walk) {
    struct clone_state *state = walk->state;
    struct destination *to = destination_for(state, step);
    if (to && to->ifindex != walk->skb->ifindex)
        count_clone(state, to,
                    to->ifindex == state->progress.full_device
                        ? NET_XMIT_DROP
                        : bpf_clone_redirect(walk->skb, to->ifindex, 0));
    return 0;
}

// A global function, so that the loop is verified once and not for every state of the caller.
__noinline int walk_route(struct __sk_buff *skb, struct clone_state *state) {
    if (!state)
        return 0;
    struct walk walk = {.skb = skb, .state = state};
    if (state->is_packet)
        bpf_loop(state->steps, step_packet, &walk, 0);
    else if (state->v6)
        bpf_loop(state->steps, step_v6, &walk, 0);
    else
        bpf_loop(state->steps, step_v4, &walk, 0);
    return 0;
}

// Returns the CPU's state, set for a walk of the publish's route, or NULL.
static __always_inline struct clone_state *begin_walk(struct __sk_buff *skb,
                                                      struct publish *publish, bool v6) {
    const struct route *route = publish->route;
    struct clone_state *state = only_entry(&clone_states);
    struct xdp_cursors *cursors = only_entry(&xdp_cursors);
    const struct settings *config = only_entry(&settings);
    if (!state || !cursors || !config)
        return NULL;
    if (config->copy_mark)
        skb->mark = config->copy_mark;
    __u32 serial = cursors->serial + 1;
    cursors->serial += publish->datagrams;
    __builtin_memset(__builtin_assume_aligned(&state->progress, 8), 0, sizeof(state->progress));
    state->verb = verb_bits(publish->verb);
    state->serial = serial;
    state->first = publish->first;
    state->entries = route->count;
    state->start = start_position(serial, route->count);
    state->mixed_framings = (route->framings & (route->framings - 1)) != 0;
    state->first_framing = serial % FRAMING_COUNT;
    state->steps = route->count + state->mixed_framings * (FRAMING_COUNT - 1) * route->count;
    // Where a CNI has a policy on the device, only a clone shows that it has dropped the copy.
    state->redirect_only =
        route->count == 1 && !(route->handoff_token | route->links[0].mbps | config->copy_mark);
    // A device that splits a batch reports only how the last datagram fared.
    state->may_defer = publish->datagrams == 1 || !(route->flags & ROUTE_SPLITS_BATCHES);
    state->v6 = v6;

    struct skb_rewrite *rewrite = &state->rewrite;
    rewrite->corrupt = false;
    __builtin_memcpy(&rewrite->headers, &publish->headers, headers_bytes(v6));
    read_endpoint(&rewrite->sender, addresses_of(&publish->headers, v6),
                  udp_of(&publish->headers, v6)->source, v6);
    return state;
}

static __always_inline void make_copies(struct __sk_buff *skb, struct clone_state *state,
                                        const struct route *route) {
    walk_route(skb, state);
    if (state->progress.tunneled)
        send_tunneled(skb, state);
    if (state->progress.sent < route->count)
        refund_unsent(route, state->progress.sent);
}

// Queues the copies that devices have refused, and those that the route's handoff token names.
// `offset` is that of the record's payload, in an skb that has no wrapper.
static __always_inline void enqueue_remainder(struct __sk_buff *skb, struct publish *publish,
                                              struct clone_state *state,
                                              struct queued_publish *head, __u32 offset) {
    struct clone_progress *progress = &state->progress;
    bool corrupt = state->rewrite.corrupt;
    struct endpoint *sender =
        publish->route->flags & ROUTE_NEEDS_SENDER ? &state->rewrite.sender : NULL;
    offset += progress->outer_bytes;
    head->deferred = progress->deferred;
    if (head->deferred && (corrupt || !enqueue_skb(skb, head, publish->slot, offset, sender)))
        progress->failed += progress->deferred;
    head->deferred = 0;
    head->handoff_token = publish->route->handoff_token;
    if (head->handoff_token && (corrupt || !enqueue_skb(skb, head, publish->slot, offset, sender)))
        count_queue_full(publish);
}

static __always_inline void count_copies(struct publish *publish,
                                         const struct clone_progress *progress) {
    struct counters *stats = only_entry(&counters);
    if (!stats)
        return;
    __u32 datagrams = publish->datagrams;
    __u32 unreachable = publish->route->unreachable;
    stats->tc_publishes += datagrams;
    stats->unreachable += datagrams * unreachable;
    stats->tc_copies += datagrams * progress->sent;
    stats->tc_copies_failed += datagrams * progress->failed;
    stats->tc_expired += datagrams * progress->expired;
    __sync_fetch_and_add(&publish->topic->copies, datagrams * progress->sent);
    count_drops(publish->topic, datagrams * (unreachable + progress->failed + progress->expired));
}
