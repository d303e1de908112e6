// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// GSO and GRO batches: one skb that holds several datagrams, all but the last of the same size.
//
// The programs copy bytes out of a batch, and never pull them into the linear part. On older
// kernels a pull is unsafe for some kinds of batch, and a program cannot tell the kinds apart.
#pragma once

#include "packet.h"
#include "scratch.h"

// The most datagrams that a socket can send as one batch.
#define MAX_BATCH_DATAGRAMS 128

#define PREFIX_WORDS ((VERB_BYTES + MAX_TOPIC_BYTES + 1 + 7) / 8)

struct prefix_pair {
    __u64 first[PREFIX_WORDS];
    __u64 other[PREFIX_WORDS];
};

struct compare_state {
    struct __sk_buff *skb;
    __u32 offset;
    __u32 stride;
    __u32 prefix_bytes;
    __u32 matches;
};

static long compare_prefix(__u32 index, struct compare_state *state) {
    struct prefix_pair *pair = only_entry(&scratch);
    if (!pair || !load_up_to(state->skb, HOOK_TC, state->offset + (index + 1) * state->stride,
                             pair->other, state->prefix_bytes, sizeof(pair->other)))
        return 1;
    __u64 difference = 0;
#pragma unroll
    for (int i = 0; i < PREFIX_WORDS; i++)
        difference |= pair->first[i] ^ pair->other[i];
    if (difference)
        return 1;
    state->matches++;
    return 0;
}

// Whether every datagram has the first one's prefix, and so the same verb, topic and rules.
__noinline int all_prefixes_match(struct __sk_buff *skb, __u32 offset, __u32 datagrams,
                                  __u32 prefix_bytes) {
    struct prefix_pair *pair = only_entry(&scratch);
    if (!pair || prefix_bytes > skb->gso_size)
        return false;
    __builtin_memset(pair, 0, sizeof(*pair));
    if (!load_up_to(skb, HOOK_TC, offset, pair->first, prefix_bytes, sizeof(pair->first)))
        return false;
    struct compare_state state = {
        .skb = skb,
        .offset = offset,
        .stride = skb->gso_size,
        .prefix_bytes = prefix_bytes,
    };
    bpf_loop(datagrams - 1, compare_prefix, &state, 0);
    return state.matches == datagrams - 1;
}
