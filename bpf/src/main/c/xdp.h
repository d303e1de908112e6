// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Fan-out in XDP, by devmap broadcast.
//
// The kernel makes one copy for each entry of a devmap, queues the copies by device, and later
// runs one entry's program over each queue. So that program cannot know its entry. Instead the
// ingress program leaves a tag in the frame, and the egress program counts the copies of each
// publish as they go by, giving each the next destination on its device.
#pragma once

#include "destination.h"
#include "overflow.h"

// Takes the place of the two MAC addresses, which each copy gets anew.
struct tag {
    __u32 first;
    __u32 serial;
    struct shared_sums sums;
};

_Static_assert(sizeof(struct tag) == 2 * ETH_ALEN, "the tag must not reach the EtherType");

// Takes the place of the two ports.
struct origin {
    __u32 slot : 30;
    __u32 framing : 2;
};

// The frame's IP and UDP headers in place, or NULL if it is too short for them.
static __always_inline union headers *headers_in(struct xdp_md *ctx, struct ethhdr **eth, bool v6) {
    void *data = (void *)(long)ctx->data;
    if (data + payload_offset(v6) > (void *)(long)ctx->data_end)
        return NULL;
    *eth = data;
    return data + ETH_HLEN;
}

// Gives the frame another framing. The message stays where it is, and the headers move.
static __always_inline bool reframe(struct xdp_md *ctx, bool v6, const struct topic *topic,
                                    __u32 from_form, __u32 to_form, struct shared_sums *sums) {
    struct prefix from = prefix_of(topic, from_form);
    struct prefix to = prefix_of(topic, to_form);
    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    if (!headers)
        return false;
    change_prefix(headers, v6, from, to, sums);
    union headers moved;
    __builtin_memcpy(&moved, headers, headers_bytes(v6));
    if (bpf_xdp_adjust_head(ctx, from.bytes - to.bytes))
        return false;
    headers = headers_in(ctx, &eth, v6);
    if (!headers)
        return false;
    eth->h_proto = bpf_htons(v6 ? ETH_P_IPV6 : ETH_P_IP);
    __builtin_memcpy(headers, &moved, headers_bytes(v6));
    return store_prefix(ctx, HOOK_XDP, payload_offset(v6), topic, to_form);
}

// Makes the frame a copy for the entry and counts it, unless its lease has lapsed.
static __always_inline bool address_frame(struct xdp_md *ctx, bool v6, struct destination *entry,
                                          struct origin origin, struct shared_sums sums,
                                          struct counters *count) {
    struct destination *to = receiver_of(entry);
    if (!to)
        return false;
    if (has_lapsed(to)) {
        count->xdp_expired++;
        return false;
    }
    if (form_of(to) != origin.framing) {
        struct topic *topic = entry_at(&topics, origin.slot);
        if (!topic || !reframe(ctx, v6, topic, origin.framing, form_of(to), &sums))
            return false;
    }
    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    if (!headers)
        return false;
    __builtin_memcpy(__builtin_assume_aligned(eth, 4), __builtin_assume_aligned(to->macs, 4),
                     sizeof(to->macs));
    address_copy(headers, v6, to, sums);
    count->xdp_copies++;
    return true;
}

// The programs are not loaded for frames in several pieces.
static __always_inline __u32 frame_bytes(struct xdp_md *ctx) {
    return (void *)(long)ctx->data_end - (void *)(long)ctx->data;
}

static __always_inline int xdp_publish(struct xdp_md *ctx, bool v6) {
    struct publish publish;
    enum verdict verdict = classify(ctx, HOOK_XDP, v6, frame_bytes(ctx), 0, &publish);
    if (verdict != SERVE)
        return verdict == REFUSE ? XDP_DROP : XDP_PASS;
    struct route *route = publish.route;
    struct settings *broker = only_entry(&settings);
    // The other verbs leave destinations out, which a broadcast cannot.
    if (!route->fanout || publish.verb != VERB_PUBLISH || !broker || broker->xdp_paused)
        return XDP_PASS;

    if (!admit(&publish))
        return XDP_DROP;
    if (!may_copy_now(&publish, HOOK_XDP, v6)) {
        enqueue_whole(ctx, HOOK_XDP, &publish, v6);
        return XDP_DROP;
    }

    struct tag tag = {.first = publish.first};
    tag.sums.udp = constant_udp_sum(ctx, HOOK_XDP, &publish.headers, v6);
    void *fanout = entry_at(&fanouts, route->fanout);
    struct destination *first = entry_at(&lists, publish.first);
    struct progress *cpu = only_entry(&progress);
    struct counters *count = only_entry(&counters);
    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    if (!headers || !fanout || !first || !cpu || !count)
        return XDP_ABORTED;

    // From here on the frame is changed, and must not go up the stack.
    struct origin origin = {.slot = publish.slot, .framing = publish.framing};
    tag.serial = ++cpu->serial;
    tag.sums.ip = renew_ip_header(headers, v6, tag.serial);
    count->xdp_publishes++;
    count->unreachable += route->unreachable;
    count->xdp_copies_asked += route->count;
    count_drops(publish.topic, route->unreachable);
    __sync_fetch_and_add(&publish.topic->copies, route->count);
    if (route->count == 1 && first->ifindex == ctx->ingress_ifindex)
        return address_frame(ctx, v6, first, origin, tag.sums, count) ? XDP_TX : XDP_DROP;
    *(struct tag *)eth = tag;
    *(struct origin *)udp_of(headers, v6) = origin;
    return bpf_redirect_map(fanout, 0, BPF_F_BROADCAST);
}

// Moves the index from the start of a list to its first destination on this device.
static __always_inline struct destination *seek_device(__u32 *index, __u32 ifindex) {
    for (int device = 0; device < MAX_XDP_DEVICES; device++) {
        struct destination *head = entry_at(&lists, *index);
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
    return entry_at(&lists, index);
}

static __always_inline int xdp_copy(struct xdp_md *ctx, bool v6) {
    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    if (!headers)
        return XDP_DROP;
    struct tag tag = *(struct tag *)eth;
    struct origin origin = *(struct origin *)udp_of(headers, v6);
    struct destination *to = next_destination(&tag, ctx->egress_ifindex);
    struct counters *count = only_entry(&counters);
    if (!to || !count)
        return XDP_DROP;
    return address_frame(ctx, v6, to, origin, tag.sums, count) ? XDP_PASS : XDP_DROP;
}
