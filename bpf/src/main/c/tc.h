// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Fan-out at TC ingress.
#pragma once

#include <linux/pkt_cls.h>

#include "tc_clone.h"

// Lets the next program on the hook decide, under TCX and clsact alike.
#define TC_NEXT TC_ACT_UNSPEC

// Whether every destination takes a batch whole, with its payloads unchanged.
static __always_inline bool takes_whole_batch(const struct publish *publish) {
    const struct route *route = publish->route;
    return route->framings == 1u << publish->framing &&
           !(route->flags & (ROUTE_HAS_GROUPS | ROUTE_SHAPED)) && publish->verb != VERB_DELIVER;
}

// Queues the copies that devices have refused, and those that the route's handoff token names.
static __always_inline void enqueue_remainder(struct __sk_buff *skb, struct publish *publish,
                                              struct clone_state *state, bool v6) {
    struct skb_rewrite *rewrite = &state->rewrite;
    struct queued_publish head = header_for(
        publish, rewrite->framing, payload_bytes(&rewrite->headers, v6), rewrite->sums.udp);
    head.deferred = state->deferred;
    if (state->deferred &&
        (rewrite->corrupt || !enqueue_skb(skb, &head, publish->slot, payload_offset(v6))))
        state->failed += state->deferred;
    head.deferred = 0;
    head.handoff_token = publish->route->handoff_token;
    if (head.handoff_token &&
        (rewrite->corrupt || !enqueue_skb(skb, &head, publish->slot, payload_offset(v6))))
        count_queue_full(publish);
}

static __always_inline int clone_to_all(struct __sk_buff *skb, struct publish *publish, bool v6,
                                        bool offloaded) {
    const struct route *route = publish->route;
    struct xdp_cursors *cursors = only_entry(&xdp_cursors);
    struct counters *stats = only_entry(&counters);
    const struct settings *config = only_entry(&settings);
    if (!cursors || !stats || !config)
        return TC_ACT_SHOT;
    if (config->copy_mark)
        skb->mark = config->copy_mark;
    __u32 datagrams = publish->datagrams;
    struct clone_state state = {
        // Where a CNI has a policy on the device, only a clone shows that it has dropped the copy.
        .redirect_only =
            route->count == 1 && !(route->handoff_token | route->links[0].mbps | config->copy_mark),
        // A device that splits a batch reports only how the last datagram fared.
        .may_defer = datagrams == 1 || !(route->flags & ROUTE_SPLITS_BATCHES),
    };
    init_clone_state(skb, &state, v6, publish, cursors->serial + 1, offloaded);
    cursors->serial += datagrams;
    walk_route(skb, &state, v6);
    if (state.sent < route->count)
        refund_unsent(route, state.sent);
    if (state.deferred || route->handoff_token)
        enqueue_remainder(skb, publish, &state, v6);

    stats->tc_publishes += datagrams;
    stats->unreachable += datagrams * route->unreachable;
    stats->tc_copies += datagrams * state.sent;
    stats->tc_copies_failed += datagrams * state.failed;
    stats->tc_expired += datagrams * state.expired;
    __sync_fetch_and_add(&publish->topic->copies, datagrams * state.sent);
    count_drops(publish->topic, datagrams * (route->unreachable + state.failed + state.expired));
    return state.device ? bpf_redirect(state.device, 0) : TC_ACT_SHOT;
}

static __always_inline int tc_publish(struct __sk_buff *skb, bool v6) {
    struct publish publish;
    enum verdict verdict = classify(skb, HOOK_TC, v6, skb->len, skb->gso_size, &publish);
    if (verdict != VERDICT_SERVE)
        return verdict == VERDICT_DROP ? TC_ACT_SHOT : TC_NEXT;
    __u32 offered = publish.datagrams;
    if (!admit(&publish))
        return TC_ACT_SHOT;

    bool offloaded = checksum_looks_partial(&publish.headers, v6) &&
                     checksum_is_offloaded(skb, udp_of(&publish.headers, v6)->check, v6);
    // A batch that is not offloaded is a list of packets, each with headers of its own.
    bool clonable =
        offered == 1 || (offloaded && publish.datagrams == offered && takes_whole_batch(&publish));
    if (clonable && may_copy_now(&publish, HOOK_TC, v6))
        return clone_to_all(skb, &publish, v6, offloaded);
    enqueue_whole(skb, HOOK_TC, &publish, v6);
    return TC_ACT_SHOT;
}
