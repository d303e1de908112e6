// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The rules that a publish must pass before any copy is made.
#pragma once

#include "addr_check.h"

static __always_inline bool is_listed(__u32 list, const void *address, bool v6) {
    struct listed_prefix key = {
        .prefix_bits = (sizeof(key.list) + sizeof(key.address)) * 8,
        .list = list,
    };
    read_address(&key.address, address, v6);
    return bpf_map_lookup_elem(&prefix_lists, &key) != NULL;
}

// How far below COPY_TTL the copies of a publish start, or -1 if it is a broker's copy that may be
// going round a loop. LoopGuard.java has the same rule.
static __always_inline int hops_of_copies(const struct topic *topic, union headers *headers,
                                          bool v6) {
    __u32 hops = (__u8)(COPY_TTL - ttl_of(headers, v6));
    if (hops >= COPY_TTL - PLAIN_TTL)
        return 0;
    if (topic->upstreams && is_listed(topic->upstreams, addresses_of(headers, v6), v6))
        return hops + UPSTREAM_HOPS <= COPY_HOPS ? (int)hops + UPSTREAM_HOPS : -1;
    return hops <= COPY_HOPS ? -1 : 0;
}

// A relay between peers must not give a message from an upstream its hops back.
static __always_inline __u32 hops_of_relayed(const struct topic *topic, union headers *headers,
                                             bool v6) {
    __u32 hops = topic->upstreams ? (__u8)(COPY_TTL - ttl_of(headers, v6)) : 0;
    return hops < COPY_HOPS ? hops : COPY_HOPS;
}

static __always_inline bool may_publish(const struct topic *topic, union headers *headers,
                                        bool v6) {
    return !topic->publishers || is_listed(topic->publishers, addresses_of(headers, v6), v6);
}

// Only reads, so that the CPUs that drop a flood do not contend for the cache line.
static __always_inline bool is_over_rate(struct topic *topic) {
    return topic->interval_ns && ONCE(topic->due_ns) > bpf_ktime_get_ns() + topic->tolerance_ns;
}

// Charges the topic's rate limit by the generic cell rate algorithm, and returns how many of the
// datagrams may pass. Only the path that serves a publish calls this. The agent updates the same
// word (RateLimiter.java), so all paths and CPUs share one limit.
static __always_inline __u32 charge_rate_limit(struct topic *topic, __u32 datagrams) {
    __u64 interval = topic->interval_ns;
    if (!interval)
        return datagrams;
    __u64 due = ONCE(topic->due_ns);
    __u64 now = bpf_ktime_get_ns();
    if (due < now)
        __sync_val_compare_and_swap(&topic->due_ns, due, now);
    due = __sync_fetch_and_add(&topic->due_ns, datagrams * interval);
    __u64 latest = now + topic->tolerance_ns;
    __u64 allowed = due <= latest ? (latest - due) / interval + 1 : 0;
    if (allowed >= datagrams)
        return datagrams;
    __sync_fetch_and_add(&topic->due_ns, (allowed - datagrams) * interval);
    return allowed;
}
