// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Fan-out at TC ingress, by a clone for each destination.
#pragma once

#include <linux/pkt_cls.h>

#include "classify.h"
#include "rewrite.h"

// Lets the next program on the hook decide, under TCX and clsact alike.
#define TC_NEXT TC_ACT_UNSPEC

struct cloning {
    struct __sk_buff *skb;
    union headers headers;
    struct shared_sums sums;
    __u32 offloaded; // the egress device will finish the UDP checksum
    __u32 first;
    __u32 count;
    __u32 start;
    __u32 sent;
    __u32 expired;
};

static __always_inline __u32 udp_check_offset(bool v6) {
    return payload_offset(v6) - sizeof(__sum16);
}

// Whether the skb is CHECKSUM_PARTIAL. No field says so, but only then does the kernel ignore a
// change to the checksum that is not one of the pseudo-header.
static __always_inline bool checksum_is_offloaded(struct __sk_buff *skb, __sum16 check, bool v6) {
    __sum16 probed = check;
    if (bpf_l4_csum_replace(skb, udp_check_offset(v6), 0, 1, 0))
        return false;
    bpf_skb_load_bytes(skb, udp_check_offset(v6), &probed, sizeof(probed));
    if (probed == check)
        return true;
    bpf_skb_store_bytes(skb, udp_check_offset(v6), &check, sizeof(check), 0);
    return false;
}

// Recomputing keeps a CHECKSUM_COMPLETE skb right for a receiver on this node; that sum does not
// cover the Ethernet header. The flow hash is dropped so that copies spread over transmit queues.
static __always_inline bool store_headers(struct __sk_buff *skb, const __u8 *macs,
                                          const union headers *headers, bool v6) {
    return !bpf_skb_store_bytes(skb, 0, macs, 2 * ETH_ALEN, 0) &&
           !bpf_skb_store_bytes(skb, ETH_HLEN, headers, headers_bytes(v6),
                                BPF_F_RECOMPUTE_CSUM | BPF_F_INVALIDATE_HASH);
}

// Addresses the skb to the job's nth destination, and returns its device; 0 if it gets no copy.
static __always_inline __u32 address_skb(struct cloning *job, __u32 nth, bool v6) {
    __u32 offset = job->start + nth;
    __u32 index = job->first + (offset < job->count ? offset : offset - job->count);
    struct destination *to = bpf_map_lookup_elem(&destinations, &index);
    if (!to)
        return 0;
    if (has_lapsed(to)) {
        job->expired++;
        return 0;
    }
    address_copy(&job->headers, v6, to, job->sums);
    if (job->offloaded) {
        struct udphdr *udp = udp_of(&job->headers, v6);
        udp->check = fold(to->address_sum + protocol_and_length_sum(udp));
    }
    return store_headers(job->skb, to->macs, &job->headers, v6) ? to->ifindex : 0;
}

// A failed clone does not stop the rest. Positive results are drops too (NET_XMIT_DROP).
static __always_inline long clone_to(__u32 nth, struct cloning *job, bool v6) {
    __u32 ifindex = address_skb(job, nth, v6);
    if (ifindex && bpf_clone_redirect(job->skb, ifindex, 0) == 0)
        job->sent++;
    return 0;
}

static long clone_v4(__u32 nth, void *job) {
    return clone_to(nth, job, false);
}

static long clone_v6(__u32 nth, void *job) {
    return clone_to(nth, job, true);
}

// Puts the publish back as it came, but for the receipt in place of its verb.
static __always_inline bool hand_up(struct __sk_buff *skb, const __u8 *macs,
                                    const union headers *headers, __u64 receipt, bool v6) {
    __u64 verb;
    if (!store_headers(skb, macs, headers, v6) ||
        bpf_skb_load_bytes(skb, payload_offset(v6), &verb, sizeof(verb)))
        return false;
    __u32 change = bpf_csum_diff((__be32 *)&verb, sizeof(verb), (__be32 *)&receipt, VERB_BYTES, 0);
    return !bpf_skb_store_bytes(skb, payload_offset(v6), &receipt, VERB_BYTES, 0) &&
           !bpf_l4_csum_replace(skb, udp_check_offset(v6), 0, change, BPF_F_MARK_MANGLED_0);
}

static __always_inline int tc_serve(struct __sk_buff *skb, union headers *original,
                                    const struct route *route, bool v6) {
    __u8 macs[2 * ETH_ALEN];
    struct progress *cpu = only_entry(&progress);
    struct counters *count = only_entry(&counters);
    if (!cpu || !count || bpf_skb_load_bytes(skb, 0, macs, sizeof(macs)))
        return TC_NEXT;

    __u32 serial = ++cpu->serial;
    struct cloning job = {
        .skb = skb,
        .first = route->first,
        .count = route->count,
        .start = starting_point(serial, route->count),
    };
    __builtin_memcpy(&job.headers, original, headers_bytes(v6));
    job.sums.ip = renew_ip_header(&job.headers, v6, serial);
    job.offloaded = looks_unfinished(original, v6) &&
                    checksum_is_offloaded(skb, udp_of(original, v6)->check, v6);
    if (!job.offloaded)
        job.sums.udp = constant_udp_sum(skb, HOOK_TC, original, v6);

    int action = TC_ACT_SHOT;
    if (route->count == 1 && !route->receipt) {
        // Nothing reports how a plain redirect ends, so it is used only where it saves the most.
        __u32 ifindex = address_skb(&job, 0, v6);
        if (ifindex) {
            action = bpf_redirect(ifindex, 0);
            job.sent++;
        }
    } else {
        bpf_loop(route->count, v6 ? clone_v6 : clone_v4, &job, 0);
    }
    if (route->receipt) {
        if (hand_up(skb, macs, original, route->receipt, v6))
            action = TC_NEXT;
        else
            count->tc_copies_failed++;
    }
    count->tc_publishes++;
    count->unreachable += route->unreachable;
    count->tc_copies += job.sent;
    count->tc_expired += job.expired;
    count->tc_copies_failed += route->count - job.sent - job.expired;
    return action;
}

static __always_inline int tc_publish(struct __sk_buff *skb, bool v6) {
    union headers headers;
    struct route route;
    enum verdict verdict = classify(skb, HOOK_TC, v6, skb->len, &headers, &route);
    if (verdict != SERVE)
        return verdict == REFUSE ? TC_ACT_SHOT : TC_NEXT;
    return tc_serve(skb, &headers, &route, v6);
}
