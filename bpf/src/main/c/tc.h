// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Fan-out at TC ingress.
#pragma once

#include <linux/pkt_cls.h>

#include "clones.h"

// Lets the next program on the hook decide, under TCX and clsact alike.
#define TC_NEXT TC_ACT_UNSPEC

// Whether every destination takes each of a batch's datagrams just as it came.
static __always_inline bool needs_no_edit(const struct publish *publish) {
    const struct route *route = publish->route;
    return route->forms == 1u << publish->framing && !(route->flags & ROUTE_HAS_GROUPS) &&
           publish->verb != VERB_DELIVER;
}

// Queues the copies that devices have refused, and those that the route's handoff token names.
static __always_inline void enqueue_rest(struct __sk_buff *skb, struct publish *publish,
                                         struct cloning *job, bool v6) {
    struct draft *draft = &job->draft;
    struct queued_publish head =
        header_for(publish, draft->framing, payload_bytes(&draft->headers, v6), draft->sums.udp);
    head.deferred = job->deferred;
    if (job->deferred &&
        (draft->spoilt || !enqueue_skb(skb, &head, publish->slot, payload_offset(v6))))
        job->failed += job->deferred;
    head.deferred = 0;
    head.handoffToken = publish->route->handoffToken;
    if (head.handoffToken &&
        (draft->spoilt || !enqueue_skb(skb, &head, publish->slot, payload_offset(v6))))
        count_queue_full(publish);
}

static __always_inline int clone_to_all(struct __sk_buff *skb, struct publish *publish, bool v6,
                                        bool offloaded) {
    const struct route *route = publish->route;
    struct progress *cpu = only_entry(&progress);
    struct counters *count = only_entry(&counters);
    if (!cpu || !count)
        return TC_ACT_SHOT;
    __u32 datagrams = publish->datagrams;
    struct cloning job = {
        .alone = route->count == 1 && !route->handoffToken && !route->links[0].mbps,
        // A device that splits a batch reports only how the last datagram fared.
        .may_defer = datagrams == 1 || !(route->flags & ROUTE_SPLITS_BATCHES),
    };
    plan_walk(skb, &job, v6, publish, cpu->serial + 1, offloaded);
    cpu->serial += datagrams;
    walk_route(skb, &job, v6);
    if (job.deferred)
        refund_refused(route, job.deferred);
    if (job.deferred || route->handoffToken)
        enqueue_rest(skb, publish, &job, v6);

    count->tc_publishes += datagrams;
    count->unreachable += datagrams * route->unreachable;
    count->tc_copies += datagrams * job.sent;
    count->tc_copies_failed += datagrams * job.failed;
    count->tc_expired += datagrams * job.expired;
    __sync_fetch_and_add(&publish->topic->copies, datagrams * job.sent);
    count_drops(publish->topic, datagrams * (route->unreachable + job.failed + job.expired));
    return job.device ? bpf_redirect(job.device, 0) : TC_ACT_SHOT;
}

static __always_inline int tc_publish(struct __sk_buff *skb, bool v6) {
    struct publish publish;
    enum verdict verdict = classify(skb, HOOK_TC, v6, skb->len, skb->gso_size, &publish);
    if (verdict != SERVE)
        return verdict == REFUSE ? TC_ACT_SHOT : TC_NEXT;
    __u32 offered = publish.datagrams;
    if (!admit(&publish))
        return TC_ACT_SHOT;

    bool offloaded = looks_unfinished(&publish.headers, v6) &&
                     checksum_is_offloaded(skb, udp_of(&publish.headers, v6)->check, v6);
    // A batch that is not offloaded is a list of packets, each with headers of its own.
    bool clonable =
        offered == 1 || (offloaded && publish.datagrams == offered && needs_no_edit(&publish));
    if (clonable && may_copy_now(&publish, HOOK_TC, v6))
        return clone_to_all(skb, &publish, v6, offloaded);
    enqueue_whole(skb, HOOK_TC, &publish, v6);
    return TC_ACT_SHOT;
}
