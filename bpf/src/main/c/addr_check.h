// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Checks a datagram's addresses: the destination must be this node, and the source must be allowed.
#pragma once

#include "maps.h"
#include "packet.h"

enum addr_class {
    ADDR_NOT_LOCAL,      // not for this node
    ADDR_SOURCE_REFUSED, // from outside the broker's sources
    ADDR_FROM_CLIENT,
    ADDR_FROM_PEER,
};

static __always_inline void read_address(struct address *to, const void *from, bool v6) {
    to->ip_version = v6 ? 6 : 4;
    __builtin_memcpy(__builtin_assume_aligned(to->bytes, 4), __builtin_assume_aligned(from, 4),
                     v6 ? 16 : 4);
}

static __always_inline enum addr_class look_up_addresses(const __u32 *addresses, bool v6) {
    struct ip_prefix key = {.prefix_bits = sizeof(struct address) * 8};
    read_address(&key.address, addresses + (v6 ? 4 : 1), v6);
    if (!bpf_map_lookup_elem(&local_addrs, &key.address))
        return ADDR_NOT_LOCAL;
    read_address(&key.address, addresses, v6);
    __u8 *is_peer = bpf_map_lookup_elem(&allowed_sources, &key);
    return !is_peer ? ADDR_SOURCE_REFUSED : *is_peer ? ADDR_FROM_PEER : ADDR_FROM_CLIENT;
}

static __always_inline const __u32 *addresses_of(union headers *headers, bool v6) {
    return v6 ? (void *)&headers->v6.ip.saddr : &headers->v4.ip.saddr;
}

// A per-CPU cache skips both lookups for recent senders, since the two cost as much as the rest of
// the program. No stale result is used: the epoch is read before the lookups, and the agent
// increments it after it has changed the maps.
static __always_inline enum addr_class check_addresses(const struct settings *config,
                                                       union headers *headers, bool v6) {
    const __u32 *addresses = addresses_of(headers, v6);
    int words = v6 ? 8 : 2;
    __u32 epoch = ONCE(config->epoch) << 1 | v6;
    __u32 hash = (addresses[words / 2 - 1] ^ addresses[words - 1]) * 2654435769u;
    struct addr_cache_entry *cached = entry_at(&addr_cache, hash >> (32 - ADDR_CACHE_BITS));
    if (!cached)
        return ADDR_NOT_LOCAL;
    __u32 difference = cached->epoch ^ epoch;
#pragma unroll
    for (int i = 0; i < words; i++)
        difference |= cached->addresses[i] ^ addresses[i];
    if (difference) {
        cached->addr_class = look_up_addresses(addresses, v6);
        cached->epoch = epoch;
        __builtin_memcpy(cached->addresses, addresses, words * sizeof(__u32));
    }
    return cached->addr_class;
}
