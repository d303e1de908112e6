// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Checks a datagram's addresses: the destination must be this node, and the source must be allowed.
#pragma once

#include "maps.h"
#include "packet.h"

enum addr_class {
    ADDR_NOT_OURS,       // not for this node, or with a source that is not behind its device
    ADDR_SOURCE_REFUSED, // from outside the broker's sources
    ADDR_FROM_CLIENT,
    ADDR_FROM_POD,
    ADDR_FROM_PEER,
};

// Added to a class if the destination is a Service's address, which has only the broker's ports.
#define ADDR_TO_SERVICE 0x10
// Added to a class if the destination is a multicast group, which only a feed may take.
#define ADDR_TO_GROUP 0x20

static __always_inline void read_address(struct address *to, const void *from, bool v6) {
    to->ip_version = v6 ? 6 : 4;
    __builtin_memcpy(__builtin_assume_aligned(to->bytes, 4), __builtin_assume_aligned(from, 4),
                     v6 ? 16 : 4);
}

// The hook runs ahead of a CNI's anti-spoofing, so it checks a pod's source address itself.
static __always_inline enum addr_class look_up_source(const __u32 *source, bool v6, __u32 device) {
    union {
        struct listed_prefix behind_device;
        struct ip_prefix allowed;
    } key = {.behind_device = {.prefix_bits = (sizeof(device) + sizeof(struct address)) * 8,
                               .list = device}};
    read_address(&key.behind_device.address, source, v6);
    __u8 *is_behind = bpf_map_lookup_elem(&pod_sources, &key);
    if (is_behind && !*is_behind)
        return ADDR_NOT_OURS;
    key.allowed = (struct ip_prefix){.prefix_bits = sizeof(struct address) * 8};
    read_address(&key.allowed.address, source, v6);
    __u8 *is_peer = bpf_map_lookup_elem(&allowed_sources, &key);
    if (!is_peer)
        return ADDR_SOURCE_REFUSED;
    return *is_peer ? ADDR_FROM_PEER : is_behind ? ADDR_FROM_POD : ADDR_FROM_CLIENT;
}

static __always_inline __u32 look_up_addresses(const __u32 *addresses, bool v6, __u32 device) {
    if (is_multicast(addresses + (v6 ? 4 : 1), v6))
        return look_up_source(addresses, v6, device) | ADDR_TO_GROUP;
    __u8 *is_own;
    {
        struct address destination = {};
        read_address(&destination, addresses + (v6 ? 4 : 1), v6);
        is_own = bpf_map_lookup_elem(&local_addrs, &destination);
    }
    if (!is_own)
        return ADDR_NOT_OURS;
    return look_up_source(addresses, v6, device) | (*is_own ? 0 : ADDR_TO_SERVICE);
}

static __always_inline const __u32 *addresses_of(union headers *headers, bool v6) {
    return v6 ? (void *)&headers->v6.ip.saddr : &headers->v4.ip.saddr;
}

static __always_inline const __u32 *target_of(union headers *headers, bool v6) {
    return addresses_of(headers, v6) + (v6 ? 4 : 1);
}

static __always_inline void read_endpoint(struct endpoint *to, const void *address, __be16 port,
                                          bool v6) {
    __builtin_memset(__builtin_assume_aligned(to, 4), 0, sizeof(*to));
    __builtin_memcpy(__builtin_assume_aligned(to->address, 4), __builtin_assume_aligned(address, 4),
                     v6 ? 16 : 4);
    to->port = port;
    to->address_bytes = v6 ? 16 : 4;
}

// A per-CPU cache skips the lookups for recent senders, since they cost as much as the rest of
// the program. No stale result is used: the epoch is read before the lookups, and the agent
// increments it after it has changed the maps.
// `accepted` has ADDR_TO_SERVICE or ADDR_TO_GROUP if such a destination counts as the node's.
static __always_inline enum addr_class check_addresses(const struct settings *config,
                                                       union headers *headers, bool v6,
                                                       __u32 device, __u32 accepted) {
    const __u32 *addresses = addresses_of(headers, v6);
    int words = v6 ? 8 : 2;
    __u32 epoch = ONCE(config->epoch) << 1 | v6;
    __u32 hash = (addresses[words / 2 - 1] ^ addresses[words - 1]) * 2654435769u;
    struct addr_cache_entry *cached = entry_at(&addr_cache, hash >> (32 - ADDR_CACHE_BITS));
    if (!cached)
        return ADDR_NOT_OURS;
    __u32 difference = (cached->epoch ^ epoch) | (cached->device ^ device);
#pragma unroll
    for (int i = 0; i < words; i++)
        difference |= cached->addresses[i] ^ addresses[i];
    if (difference) {
        cached->addr_class = look_up_addresses(addresses, v6, device);
        cached->epoch = epoch;
        cached->device = device;
        __builtin_memcpy(cached->addresses, addresses, words * sizeof(__u32));
    }
    __u32 addr_class = cached->addr_class & ~accepted;
    return addr_class & (ADDR_TO_SERVICE | ADDR_TO_GROUP) ? ADDR_NOT_OURS : addr_class;
}
