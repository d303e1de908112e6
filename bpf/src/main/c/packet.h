// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Reads and writes a datagram in the same way for XDP and TC.
#pragma once

#include <stdbool.h>

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define VERB_BYTES 8

// Marks a broker's copies. Operating systems start the TTL at 64, 128 or 255, so a copy can be told
// from other traffic for COPY_HOPS hops.
#define COPY_TTL 192
#define COPY_HOPS 32
// A copy of an upstream broker's copy starts this much lower than that one arrived. So it still
// counts as a copy, and a loop of brokers ends after a few rounds.
#define UPSTREAM_HOPS 8
// The highest TTL that no broker's copy can have had: some systems start there.
#define PLAIN_TTL 128

#define DSCP_BITS 0xfc

// Always a compile-time constant, so each program contains only the code of its own hook.
enum hook {
    HOOK_XDP,
    HOOK_TC,
};

union headers {
    struct {
        struct iphdr ip;
        struct udphdr udp;
    } v4;
    struct {
        struct ipv6hdr ip;
        struct udphdr udp;
    } v6;
};

static __always_inline __u32 headers_bytes(bool v6) {
    return (v6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr)) + sizeof(struct udphdr);
}

static __always_inline __u32 payload_offset(bool v6) {
    return ETH_HLEN + headers_bytes(v6);
}

static __always_inline struct udphdr *udp_of(union headers *headers, bool v6) {
    return v6 ? &headers->v6.udp : &headers->v4.udp;
}

static __always_inline __u32 payload_bytes(union headers *headers, bool v6) {
    return bpf_ntohs(udp_of(headers, v6)->len) - sizeof(struct udphdr);
}

static __always_inline __u8 ttl_of(union headers *headers, bool v6) {
    return v6 ? headers->v6.ip.hop_limit : headers->v4.ip.ttl;
}

static __always_inline __u8 tos_of(union headers *headers, bool v6) {
    return v6 ? bpf_ntohl(*(__be32 *)&headers->v6.ip) >> 20 : headers->v4.ip.tos;
}

// The packet's length from its IP header on.
static __always_inline __u32 packet_bytes(union headers *headers, bool v6) {
    return v6 ? sizeof(struct ipv6hdr) + bpf_ntohs(headers->v6.ip.payload_len)
              : bpf_ntohs(headers->v4.ip.tot_len);
}

static __always_inline bool is_multicast(const void *address, bool v6) {
    return v6 ? *(__u8 *)address == 0xff : *(__u8 *)address >> 4 == 0xe;
}

static __always_inline __be16 ether_type_of(bool v6) {
    return bpf_htons(v6 ? ETH_P_IPV6 : ETH_P_IP);
}

static __always_inline __u32 ingress_device(void *ctx, enum hook hook) {
    return hook == HOOK_XDP ? ((struct xdp_md *)ctx)->ingress_ifindex
                            : ((struct __sk_buff *)ctx)->ifindex;
}

// Copies bytes out of the packet, since an skb's payload need not be in its linear part.
static __always_inline bool load(void *ctx, enum hook hook, __u32 offset, void *to, __u64 bytes) {
    if (hook == HOOK_XDP)
        return bpf_xdp_load_bytes(ctx, offset, to, bytes) == 0;
    return bpf_skb_load_bytes(ctx, offset, to, bytes) == 0;
}

// Like load, for a constant length. The source must be a multiple of four bytes from the start of
// the IP header, and the target aligned. An XDP frame is contiguous, so it needs no helper call.
#define LOAD_FIXED(ctx, hook, offset, to, bytes)                                                   \
    ({                                                                                             \
        const void *from = (hook) == HOOK_XDP ? in_frame(ctx, offset, bytes) : NULL;               \
        if (from)                                                                                  \
            __builtin_memcpy(__builtin_assume_aligned(to, 4), __builtin_assume_aligned(from, 4),   \
                             bytes);                                                               \
        (hook) == HOOK_XDP ? from != NULL : load(ctx, hook, offset, to, bytes);                    \
    })

static __always_inline void *in_frame(struct xdp_md *ctx, __u32 offset, __u32 bytes) {
    void *start = (void *)(long)ctx->data + offset;
    return start + bytes <= (void *)(long)ctx->data_end ? start : NULL;
}

// Recomputing keeps a CHECKSUM_COMPLETE skb right for a receiver on this node.
static __always_inline bool store(void *ctx, enum hook hook, __u32 offset, const void *from,
                                  __u64 bytes) {
    if (hook == HOOK_XDP)
        return bpf_xdp_store_bytes(ctx, offset, (void *)from, bytes) == 0;
    return bpf_skb_store_bytes(ctx, offset, from, bytes, BPF_F_RECOMPUTE_CSUM) == 0;
}

// Whether a length known only at run time is between 1 and capacity, in a way that the verifier can
// follow. The barriers keep the compiler from checking one register and passing another. The check
// is on length - 1, since the verifier of Linux 6.1 learns no lower bound from "not zero".
static __always_inline bool length_in_range(__u64 *bytes, __u64 capacity) {
    __u64 last = *bytes - 1;
    asm volatile("" : "+r"(last));
    if (last >= capacity)
        return false;
    asm volatile("" : "+r"(last));
    *bytes = last + 1;
    return true;
}

static __always_inline bool load_up_to(void *ctx, enum hook hook, __u32 offset, void *to,
                                       __u64 bytes, __u64 capacity) {
    return length_in_range(&bytes, capacity) && load(ctx, hook, offset, to, bytes);
}

static __always_inline bool store_up_to(void *ctx, enum hook hook, __u32 offset, const void *from,
                                        __u64 bytes, __u64 capacity) {
    return length_in_range(&bytes, capacity) && store(ctx, hook, offset, from, bytes);
}
