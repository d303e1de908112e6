// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// One's complement sums. All are kept in the byte order of the wire, which the sum ignores.
#pragma once

#include "packet.h"
#include "scratch.h"

#define SUM_CHUNK_BYTES 128

static __always_inline __u16 fold(__u32 sum) {
    sum = (sum & 0xffff) + (sum >> 16);
    return sum + (sum >> 16);
}

// On the wire zero means "no checksum", so a computed zero is sent as its equivalent, 0xffff.
static __always_inline __u16 udp_check(__u32 sum) {
    return (__u16)~fold(sum) ?: 0xffff;
}

static __always_inline __u32 sum_words(const void *data, int bytes) {
    const __u16 *words = data;
    __u32 sum = 0;
#pragma unroll
    for (int i = 0; i < bytes / 2; i++)
        sum += words[i];
    return sum;
}

static __always_inline __u32 address_sum(union headers *headers, bool v6) {
    return v6 ? sum_words(&headers->v6.ip.saddr, 32) : sum_words(&headers->v4.ip.saddr, 8);
}

// The pseudo-header without its addresses.
static __always_inline __u32 protocol_and_length_sum(const struct udphdr *udp) {
    return bpf_htons(IPPROTO_UDP) + udp->len;
}

// Whether the checksum field holds just the pseudo-header's sum, as a sender that offloads
// checksums leaves it. A false positive is harmless: completing the checksum gives the same value.
static __always_inline bool checksum_looks_partial(union headers *headers, bool v6) {
    struct udphdr *udp = udp_of(headers, v6);
    return udp->check == fold(address_sum(headers, v6) + protocol_and_length_sum(udp));
}

struct sum_state {
    void *ctx;
    __u32 offset;
    __u32 bytes;
    __u32 sum;
};

static __always_inline long sum_chunk(__u32 index, struct sum_state *state, enum hook hook) {
    __u32 done = index * SUM_CHUNK_BYTES;
    __u32 left = state->bytes - done;
    if (hook == HOOK_XDP && left >= SUM_CHUNK_BYTES) {
        // The mask is only for the verifier: no XDP frame is that long.
        void *whole = in_frame(state->ctx, (state->offset + done) & 0x7fff, SUM_CHUNK_BYTES);
        if (!whole)
            return 1;
        state->sum += fold(bpf_csum_diff(NULL, 0, whole, SUM_CHUNK_BYTES, 0));
        return 0;
    }
    __u32 *chunk = only_entry(&scratch);
    if (!chunk)
        return 1;
    __builtin_memset(__builtin_assume_aligned(chunk, 8), 0, SUM_CHUNK_BYTES);
    if (!load_up_to(state->ctx, hook, state->offset + done, chunk,
                    left < SUM_CHUNK_BYTES ? left : SUM_CHUNK_BYTES, SUM_CHUNK_BYTES))
        return 1;
    state->sum += fold(bpf_csum_diff(NULL, 0, chunk, SUM_CHUNK_BYTES, 0));
    return 0;
}

static long sum_xdp_chunk(__u32 index, void *state) {
    return sum_chunk(index, state, HOOK_XDP);
}

static long sum_tc_chunk(__u32 index, void *state) {
    return sum_chunk(index, state, HOOK_TC);
}

static __always_inline __u32 sum_payload(void *ctx, enum hook hook, __u32 offset, __u32 bytes) {
    struct sum_state state = {.ctx = ctx, .offset = offset, .bytes = bytes};
    bpf_loop((bytes + SUM_CHUNK_BYTES - 1) / SUM_CHUNK_BYTES,
             hook == HOOK_XDP ? sum_xdp_chunk : sum_tc_chunk, &state, 0);
    return state.sum;
}

// Global functions, so that the loop is verified once and not for every state of the caller.
__noinline __u32 sum_frame(struct xdp_md *ctx, __u32 offset, __u32 bytes) {
    return sum_payload(ctx, HOOK_XDP, offset, bytes);
}

__noinline __u32 sum_skb(struct __sk_buff *skb, __u32 offset, __u32 bytes) {
    return sum_payload(skb, HOOK_TC, offset, bytes);
}

// Whether a single datagram's checksum is right, or is one that a receiver would not check.
static __always_inline bool is_intact(void *ctx, enum hook hook, union headers *headers, bool v6) {
    struct udphdr *udp = udp_of(headers, v6);
    if (!udp->check || checksum_looks_partial(headers, v6) ||
        (hook == HOOK_TC && bpf_csum_level(ctx, BPF_CSUM_LEVEL_QUERY) >= 0))
        return true;
    __u32 bytes = payload_bytes(headers, v6);
    __u32 sum = hook == HOOK_XDP ? sum_frame(ctx, payload_offset(v6), bytes)
                                 : sum_skb(ctx, payload_offset(v6), bytes);
    return fold(sum + address_sum(headers, v6) + protocol_and_length_sum(udp) +
                sum_words(udp, sizeof(*udp))) == 0xffff;
}

// The sum of everything that the UDP checksum covers except addresses and ports, derived from the
// sender's complete checksum. Returns 0 if the datagram has no checksum.
static __always_inline __u16 sender_udp_sum(union headers *headers, bool v6) {
    struct udphdr *udp = udp_of(headers, v6);
    __u16 changing = fold(address_sum(headers, v6) + udp->source + udp->dest);
    return udp->check ? udp_check(udp->check + changing) : 0;
}

// The part of the UDP checksum that all copies share. It is derived from the sender's checksum if
// that is complete, so that the subscriber still detects earlier damage. Otherwise the payload is
// summed.
static __always_inline __u16 shared_udp_sum(void *ctx, enum hook hook, union headers *headers,
                                            bool v6) {
    struct udphdr *udp = udp_of(headers, v6);
    if (checksum_looks_partial(headers, v6)) {
        __u32 bytes = payload_bytes(headers, v6);
        __u32 sum = hook == HOOK_XDP ? sum_frame(ctx, payload_offset(v6), bytes)
                                     : sum_skb(ctx, payload_offset(v6), bytes);
        return fold(sum + protocol_and_length_sum(udp) + udp->len);
    }
    return sender_udp_sum(headers, v6);
}
