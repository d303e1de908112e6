// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// GSO and GRO batches: one skb that holds several datagrams, all but the last of the same size.
//
// Their bytes are only ever loaded. Pulling them into the linear part is unsafe for some kinds of
// batch on older kernels, and a program cannot see the kind.
#pragma once

#include "packet.h"
#include "scratch.h"

// The most that a socket may send at once.
#define MAX_BATCH_DATAGRAMS 128

#define PREFIX_WORDS ((VERB_BYTES + MAX_TOPIC_BYTES + 1 + 7) / 8)

struct prefixes {
    __u64 first[PREFIX_WORDS];
    __u64 other[PREFIX_WORDS];
};

struct comparison {
    struct __sk_buff *skb;
    __u32 offset;
    __u32 stride;
    __u32 prefix_bytes;
    __u32 matches;
};

static long compare_prefix(__u32 index, struct comparison *job) {
    struct prefixes *both = only_entry(&scratch);
    if (!both || !load_up_to(job->skb, HOOK_TC, job->offset + (index + 1) * job->stride,
                             both->other, job->prefix_bytes, sizeof(both->other)))
        return 1;
    __u64 difference = 0;
#pragma unroll
    for (int i = 0; i < PREFIX_WORDS; i++)
        difference |= both->first[i] ^ both->other[i];
    if (difference)
        return 1;
    job->matches++;
    return 0;
}

// Whether each datagram starts as the first does, and so has the same verb, topic and rules.
__noinline int has_one_prefix(struct __sk_buff *skb, __u32 offset, __u32 datagrams,
                              __u32 prefix_bytes) {
    struct prefixes *both = only_entry(&scratch);
    if (!both || prefix_bytes > skb->gso_size)
        return false;
    __builtin_memset(both, 0, sizeof(*both));
    if (!load_up_to(skb, HOOK_TC, offset, both->first, prefix_bytes, sizeof(both->first)))
        return false;
    struct comparison job = {
        .skb = skb,
        .offset = offset,
        .stride = skb->gso_size,
        .prefix_bytes = prefix_bytes,
    };
    bpf_loop(datagrams - 1, compare_prefix, &job, 0);
    return job.matches == datagrams - 1;
}
