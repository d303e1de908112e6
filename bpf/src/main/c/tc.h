// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Fan-out at TC ingress.
#pragma once

#include <linux/pkt_cls.h>

#include "shared_ring_hook.h"
#include "tc_clone.h"

// Lets the next program on the hook decide, under TCX and clsact alike.
#define TC_NEXT TC_ACT_UNSPEC

// Results by which one part of the program passes the skb to another. None is an action of TC.
#define TC_TUNNELED 100
#define TC_ICMP 101
#define TC_FEED 102

// The mark of a clone that comes to the hook again, to be served as a publish. Its low half is the
// broker's first port, since other brokers may share the hook.
#define CLONE_MARK 0x6b630000
// The flow hash of a mirrored datagram that TC has dealt with. The agent's socket skips these.
#define MIRRORED_HASH 0x6b636d69

static __always_inline __u32 own_clone_mark(void) {
    const struct settings *config = only_entry(&settings);
    return CLONE_MARK | (config ? config->first_port : 0);
}

// Serving a publish changes the skb. If the skb is needed elsewhere too, a clone of it is put back
// into the device's ingress, and is served when it gets to the hook.
static __always_inline bool reinject_clone(struct __sk_buff *skb, __u32 device) {
    __u32 mark = skb->mark;
    skb->mark = own_clone_mark();
    long result = bpf_clone_redirect(skb, device, BPF_F_INGRESS);
    skb->mark = mark;
    return result == 0;
}

// Whether every destination takes a batch whole, with its payloads unchanged.
static __always_inline bool takes_whole_batch(const struct publish *publish) {
    const struct route *route = publish->route;
    return !(route->framings & ~(1u << publish->framing)) &&
           !(route->flags & (ROUTE_PER_DATAGRAM | ROUTE_SHAPED)) && publish->verb != VERB_DELIVER;
}

// `offloaded`: the egress device will finish the UDP checksum.
static __always_inline int clone_to_all(struct __sk_buff *skb, struct publish *publish, bool v6,
                                        bool offloaded) {
    struct clone_state *state = begin_walk(skb, publish, v6);
    if (!state)
        return TC_ACT_SHOT;
    state->scope = 0;
    state->is_packet = false;
    state->is_datagram = true;
    struct skb_rewrite *rewrite = &state->rewrite;
    rewrite->slot = publish->slot;
    rewrite->framing = publish->framing;
    rewrite->verb = state->verb;
    rewrite->ether_type = ether_type_of(v6);
    rewrite->sums.ip =
        reset_ip_header(&rewrite->headers, v6, state->serial, publish->hops, copy_tos(publish, v6));
    rewrite->offloaded = offloaded;
    rewrite->sums.udp = offloaded ? 0 : shared_udp_sum(skb, HOOK_TC, &publish->headers, v6);
    rewrite->csum_complete = !offloaded && bpf_csum_update(skb, 0) >= 0;

    make_copies(skb, state, publish->route);
    if (state->progress.deferred || publish->route->handoff_token) {
        struct queued_publish head = header_for(
            publish, v6, rewrite->framing, payload_bytes(&rewrite->headers, v6), rewrite->sums.udp);
        enqueue_remainder(skb, publish, state, &head, payload_offset(v6));
    }
    count_copies(publish, &state->progress);
    return state->progress.device ? bpf_redirect(state->progress.device, 0) : TC_ACT_SHOT;
}

// The application gets the datagram whatever happens. What TC cannot serve, the agent reads from a
// raw socket.
static __always_inline int mirror(struct __sk_buff *skb, enum verdict verdict) {
    if (verdict == VERDICT_DROP || (verdict == VERDICT_SERVE && reinject_clone(skb, skb->ifindex)))
        bpf_set_hash(skb, MIRRORED_HASH);
    return TC_NEXT;
}

static __always_inline int serve_publish(struct __sk_buff *skb, bool v6, enum intake intake) {
    struct publish publish;
    enum verdict verdict = classify(skb, HOOK_TC, v6, skb->len, skb->gso_size, intake, &publish);
    if (verdict == VERDICT_PASS) {
        struct counters *stats = intake == INTAKE_CLONE ? only_entry(&counters) : NULL;
        if (!stats)
            return TC_NEXT;
        // The original has passed every check but that of access.sources for a link-local address.
        stats->source_refused++;
        return TC_ACT_SHOT;
    }
    if (verdict == VERDICT_TUNNELED || verdict == VERDICT_ICMP)
        return verdict == VERDICT_ICMP ? TC_ICMP : TC_TUNNELED;
    if (!publish.topic)
        return TC_ACT_SHOT;
    if (publish.topic->mirrors && publish.framing == FRAMING_RAW && intake != INTAKE_CLONE)
        return mirror(skb, verdict);
    // A clone must not go up the stack, so it reaches the agent through the queue.
    if (verdict == VERDICT_AGENT && intake != INTAKE_CLONE)
        return TC_NEXT;
    __u32 offered = publish.datagrams;
    if (verdict == VERDICT_DROP || !admit(&publish))
        return TC_ACT_SHOT;

    bool needs_sender = true;
    if (verdict == VERDICT_SERVE) {
        bool offloaded = checksum_looks_partial(&publish.headers, v6) &&
                         checksum_is_offloaded(skb, udp_of(&publish.headers, v6)->check, v6);
        // A batch that is not offloaded is a list of packets, each with headers of its own.
        bool clonable = offered == 1 ||
                        (offloaded && publish.datagrams == offered && takes_whole_batch(&publish));
        bool only_rings = !(publish.route->count | publish.route->handoff_token);
        if ((clonable || only_rings) && may_copy_now(&publish, HOOK_TC, v6)) {
            write_to_rings(skb, HOOK_TC, &publish, v6);
            if (!only_rings)
                return clone_to_all(skb, &publish, v6, offloaded);
            count_copies(&publish, &(struct clone_progress){});
            return TC_ACT_SHOT;
        }
        needs_sender = publish.route->flags & ROUTE_NEEDS_SENDER;
    }
    struct endpoint sender;
    read_endpoint(&sender, addresses_of(&publish.headers, v6), udp_of(&publish.headers, v6)->source,
                  v6);
    enqueue_whole(skb, HOOK_TC, &publish, v6, needs_sender ? &sender : NULL);
    return TC_ACT_SHOT;
}

// A global function, so that its stack frame is gone when another part takes the skb over.
__noinline int tc_publish(struct __sk_buff *skb, __u32 v6, __u32 intake) {
    return v6 ? serve_publish(skb, true, intake) : serve_publish(skb, false, intake);
}
