// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The rules that a publish must pass before any copy is made.
#pragma once

#include "addr_check.h"

static __always_inline bool is_broker_copy(union headers *headers, bool v6) {
    __u8 ttl = v6 ? headers->v6.ip.hop_limit : headers->v4.ip.ttl;
    return (__u8)(COPY_TTL - ttl) <= COPY_HOPS;
}

static __always_inline bool may_publish(const struct topic *topic, union headers *headers,
                                        bool v6) {
    if (!topic->publishers)
        return true;
    struct listed_prefix key = {
        .prefix_bits = (sizeof(key.list) + sizeof(key.address)) * 8,
        .list = topic->publishers,
    };
    read_address(&key.address, addresses_of(headers, v6), v6);
    return bpf_map_lookup_elem(&publishers, &key) != NULL;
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
