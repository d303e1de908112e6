// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Fan-out in XDP, by devmap broadcast.
//
// The kernel makes one copy for each entry of a devmap, queues the copies by device, and later
// runs one entry's program over each queue. So that program cannot know its entry. Instead the
// ingress program leaves a tag in the frame, and the egress program counts the copies of each
// publish as they go by, giving each the next destination on its device.
#pragma once

#include "classify.h"
#include "rewrite.h"

// Takes the place of the two MAC addresses, which each copy gets anew.
struct tag {
    __u32 first;
    __u32 serial;
    struct shared_sums sums;
};

_Static_assert(sizeof(struct tag) == 2 * ETH_ALEN, "the tag must not reach the EtherType");

// The frame's IP and UDP headers in place, or NULL if it is too short for them.
static __always_inline union headers *headers_in(struct xdp_md *ctx, struct ethhdr **eth, bool v6) {
    void *data = (void *)(long)ctx->data;
    if (data + payload_offset(v6) > (void *)(long)ctx->data_end)
        return NULL;
    *eth = data;
    return data + ETH_HLEN;
}

// Makes the frame a copy for the destination and counts it, unless its lease has lapsed.
static __always_inline bool address_frame(struct ethhdr *eth, union headers *headers, bool v6,
                                          const struct destination *to, struct shared_sums sums,
                                          struct counters *count) {
    if (has_lapsed(to)) {
        count->xdp_expired++;
        return false;
    }
    __builtin_memcpy(__builtin_assume_aligned(eth, 4), __builtin_assume_aligned(to->macs, 4),
                     sizeof(to->macs));
    address_copy(headers, v6, to, sums);
    count->xdp_copies++;
    return true;
}

static __always_inline int xdp_publish(struct xdp_md *ctx, bool v6) {
    union headers loaded;
    struct route route;
    enum verdict verdict = classify(ctx, HOOK_XDP, v6, bpf_xdp_get_buff_len(ctx), &loaded, &route);
    if (verdict != SERVE)
        return verdict == REFUSE ? XDP_DROP : XDP_PASS;
    struct settings *broker = only_entry(&settings);
    __u32 slot = route.fanout;
    if (!slot || !broker || broker->xdp_paused)
        return XDP_PASS;

    struct tag tag = {.first = route.first};
    tag.sums.udp = constant_udp_sum(ctx, HOOK_XDP, &loaded, v6);

    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    void *fanout = bpf_map_lookup_elem(&fanouts, &slot);
    struct destination *first = bpf_map_lookup_elem(&destinations, &route.first);
    struct progress *cpu = only_entry(&progress);
    struct counters *count = only_entry(&counters);
    if (!headers || !fanout || !first || !cpu || !count)
        return XDP_PASS;

    // From here on the frame is changed, and must not go up the stack.
    tag.serial = ++cpu->serial;
    tag.sums.ip = renew_ip_header(headers, v6, tag.serial);
    count->xdp_publishes++;
    count->unreachable += route.unreachable;
    count->xdp_copies_asked += route.count;
    if (route.count == 1 && first->ifindex == ctx->ingress_ifindex)
        return address_frame(eth, headers, v6, first, tag.sums, count) ? XDP_TX : XDP_DROP;
    *(struct tag *)eth = tag;
    return bpf_redirect_map(fanout, 0, BPF_F_BROADCAST);
}

// Moves the index from the start of a list to its first destination on this device.
static __always_inline struct destination *seek_device(__u32 *index, __u32 ifindex) {
    for (int device = 0; device < MAX_XDP_DEVICES; device++) {
        struct destination *head = bpf_map_lookup_elem(&destinations, index);
        if (!head)
            return NULL;
        if (head->ifindex == ifindex)
            return head;
        *index += head->run;
    }
    return NULL;
}

// The next destination of this publish on this device.
static __always_inline struct destination *next_destination(const struct tag *tag, __u32 ifindex) {
    struct progress *cpu = only_entry(&progress);
    if (!cpu)
        return NULL;
    __u32 index = tag->first;
    struct destination *head = seek_device(&index, ifindex);
    if (!head)
        return NULL;

    // A cursor for each device: one that takes no copies shifts nobody else's.
    struct cursor *cursor = &cpu->cursors[head->lane % MAX_XDP_DEVICES];
    if (cursor->serial != tag->serial) {
        cursor->serial = tag->serial;
        cursor->next = starting_point(tag->serial, head->run);
        cursor->left = head->run;
    }
    if (cursor->left == 0)
        return NULL;
    cursor->left--;
    index += cursor->next;
    if (++cursor->next == head->run)
        cursor->next = 0;
    return bpf_map_lookup_elem(&destinations, &index);
}

static __always_inline int xdp_copy(struct xdp_md *ctx, bool v6) {
    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    if (!headers)
        return XDP_DROP;
    struct tag tag = *(struct tag *)eth;
    struct destination *to = next_destination(&tag, ctx->egress_ifindex);
    struct counters *count = only_entry(&counters);
    if (!to || !count)
        return XDP_DROP;
    return address_frame(eth, headers, v6, to, tag.sums, count) ? XDP_PASS : XDP_DROP;
}
