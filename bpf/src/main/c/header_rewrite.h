// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Turns a publish's headers into those of a copy.
#pragma once

#include "checksum.h"
#include "layout.h"
#include "packet.h"

// The parts of the checksums that all copies of a publish share.
struct shared_sums {
    __u16 ip;
    __u16 udp; // 0: no checksum
};

// Fibonacci hashing: consecutive serials land far apart, and spread evenly over time.
static __always_inline __u32 fibonacci_hash(__u32 serial) {
    return serial * 2654435769u;
}

// The position in the list at which a publish's copies start. It varies, so that the same
// subscribers do not always get their copies last.
static __always_inline __u32 start_position(__u32 serial, __u32 count) {
    return ((__u64)fibonacci_hash(serial) * count) >> 32;
}

// Resets what a copy must not inherit, and returns the IPv4 header's sum without addresses.
static __always_inline __u16 reset_ip_header(union headers *headers, bool v6, __u32 serial,
                                             __u8 hops, __u8 tos) {
    if (v6) {
        *(__be32 *)&headers->v6.ip = bpf_htonl(6 << 28 | tos << 20);
        headers->v6.ip.hop_limit = COPY_TTL - hops;
        return 0;
    }
    struct iphdr *ip = &headers->v4.ip;
    ip->tos = tos;
    // A router may fragment the copy, so the copy needs an IP ID of its own.
    ip->id = serial + (fibonacci_hash(bpf_get_smp_processor_id()) >> 16);
    ip->frag_off = 0;
    ip->ttl = COPY_TTL - hops;
    ip->check = 0;
    return fold(sum_words(ip, __builtin_offsetof(struct iphdr, saddr)));
}

static __always_inline void address_copy(union headers *headers, bool v6,
                                         const struct destination *to, struct shared_sums sums) {
    const void *addresses = __builtin_assume_aligned(to->addresses, 4);
    if (v6) {
        __builtin_memcpy(__builtin_assume_aligned(&headers->v6.ip.saddr, 4), addresses, 32);
    } else {
        __builtin_memcpy(__builtin_assume_aligned(&headers->v4.ip.saddr, 4), addresses, 8);
        headers->v4.ip.check = ~fold(sums.ip + to->address_sum);
    }
    struct udphdr *udp = udp_of(headers, v6);
    udp->source = to->source_port;
    udp->dest = to->port;
    if (sums.udp)
        udp->check = udp_check(sums.udp + to->address_sum + to->port_sum);
}
