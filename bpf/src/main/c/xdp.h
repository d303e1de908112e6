// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Fan-out in XDP, by devmap broadcast.
//
// The kernel makes one copy for each entry of a devmap, queues the copies by device, and later runs
// a single entry's program over each queue. So the egress program cannot tell which entry a copy is
// for. The ingress program therefore writes a tag into the frame. The egress program counts the
// copies of each publish, and gives each the next destination on its device.
#pragma once

#include "destination.h"
#include "overflow.h"
#include "shared_ring_hook.h"

// Overwrites the two MAC addresses, which are set again for each copy.
struct copy_tag {
    __u32 first;
    __u32 serial;
    struct shared_sums sums;
};

_Static_assert(sizeof(struct copy_tag) == 2 * ETH_ALEN, "the tag must not reach the EtherType");

// Overwrites the two UDP ports, which are set again for each copy.
struct copy_origin {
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
                                    __u32 from_framing, __u32 to_framing,
                                    struct shared_sums *sums) {
    struct prefix from = prefix_of(topic, from_framing);
    struct prefix to = prefix_of(topic, to_framing);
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
    eth->h_proto = ether_type_of(v6);
    __builtin_memcpy(headers, &moved, headers_bytes(v6));
    return store_prefix(ctx, HOOK_XDP, payload_offset(v6), topic, to_framing);
}

// Addresses the frame to the entry's destination and counts the copy, unless the lease has expired.
// `returned`: it leaves by XDP_TX.
static __always_inline bool address_frame(struct xdp_md *ctx, bool v6, struct destination *entry,
                                          struct copy_origin origin, struct shared_sums sums,
                                          struct counters *stats, bool returned) {
    struct destination *to = pick_destination(entry);
    if (!to)
        return false;
    if (lease_expired(to)) {
        stats->xdp_expired++;
        return false;
    }
    if (framing_of(to) != origin.framing) {
        struct topic *topic = entry_at(&topics, origin.slot);
        if (!topic || !reframe(ctx, v6, topic, origin.framing, framing_of(to), &sums))
            return false;
    }
    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    if (!headers)
        return false;
    __builtin_memcpy(__builtin_assume_aligned(eth, 4), __builtin_assume_aligned(to->macs, 4),
                     sizeof(to->macs));
    address_copy(headers, v6, to, sums);
    stats->xdp_copies++;
    struct cpu_budget *cpu = entry_at(&cpu_budgets, bpf_get_smp_processor_id());
    if (cpu && returned)
        cpu->xdp_returned++;
    else if (cpu)
        cpu->xdp_redirected++;
    return true;
}

// The frame is contiguous, since the programs are not loaded with multi-buffer support.
static __always_inline __u32 frame_bytes(struct xdp_md *ctx) {
    return (void *)(long)ctx->data_end - (void *)(long)ctx->data;
}

static __always_inline int xdp_publish(struct xdp_md *ctx, bool v6) {
    struct publish publish;
    enum verdict verdict =
        classify(ctx, HOOK_XDP, v6, frame_bytes(ctx), 0, INTAKE_UNICAST, &publish);
    if (verdict != VERDICT_SERVE)
        return verdict == VERDICT_DROP ? XDP_DROP : XDP_PASS;
    struct route *route = publish.route;
    struct settings *config = only_entry(&settings);
    // DELIVER and FORWARD skip some destinations, which a broadcast cannot do.
    bool only_rings = !(route->count | route->handoff_token);
    if (!(route->devmap || only_rings) || publish.verb != VERB_PUBLISH || !config ||
        config->xdp_paused)
        return XDP_PASS;

    if (!admit(&publish))
        return XDP_DROP;
    if (!may_copy_now(&publish, HOOK_XDP, v6)) {
        enqueue_whole(ctx, HOOK_XDP, &publish, v6, NULL);
        return XDP_DROP;
    }

    struct counters *stats = only_entry(&counters);
    if (!stats)
        return XDP_ABORTED;
    stats->xdp_publishes++;
    stats->unreachable += route->unreachable;
    count_drops(publish.topic, route->unreachable);
    write_to_rings(ctx, HOOK_XDP, &publish, v6);
    if (only_rings)
        return XDP_DROP;

    struct copy_tag tag = {.first = publish.first};
    tag.sums.udp = shared_udp_sum(ctx, HOOK_XDP, &publish.headers, v6);
    void *devmap = entry_at(&devmaps, route->devmap);
    struct destination *first = entry_at(&destinations, publish.first);
    struct xdp_cursors *cursors = only_entry(&xdp_cursors);
    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    if (!headers || !devmap || !first || !cursors)
        return XDP_ABORTED;

    // From here on the frame is changed, and must not go up the stack.
    struct copy_origin origin = {.slot = publish.slot, .framing = publish.framing};
    tag.serial = ++cursors->serial;
    tag.sums.ip = reset_ip_header(headers, v6, tag.serial, publish.hops, copy_tos(&publish, v6));
    stats->xdp_copies_asked += route->count;
    __sync_fetch_and_add(&publish.topic->copies, route->count);
    // On a NIC, no tracepoint tells how XDP_TX ends, and the frame may lack headroom for a prefix.
    if (route->count == 1 && first->ifindex == ctx->ingress_ifindex &&
        !(route->links[0].flags & LINK_NIC))
        return address_frame(ctx, v6, first, origin, tag.sums, stats, true) ? XDP_TX : XDP_DROP;
    *(struct copy_tag *)eth = tag;
    *(struct copy_origin *)udp_of(headers, v6) = origin;
    return bpf_redirect_map(devmap, 0, BPF_F_BROADCAST);
}

// Moves the index from the start of a list to its first destination on this device.
static __always_inline struct destination *seek_device(__u32 *index, __u32 ifindex) {
    for (int device = 0; device < MAX_XDP_DEVICES; device++) {
        struct destination *head = entry_at(&destinations, *index);
        if (!head)
            return NULL;
        if (head->ifindex == ifindex)
            return head;
        *index += head->run_length;
    }
    return NULL;
}

// The next destination of this publish on this device.
static __always_inline struct destination *next_destination(const struct copy_tag *tag,
                                                            __u32 ifindex) {
    struct xdp_cursors *cursors = only_entry(&xdp_cursors);
    if (!cursors)
        return NULL;
    __u32 index = tag->first;
    struct destination *head = seek_device(&index, ifindex);
    if (!head)
        return NULL;

    // Each device has its own cursor, so copies lost on one device do not shift those of another.
    struct xdp_cursor *cursor = &cursors->devices[head->cursor_index % MAX_XDP_DEVICES];
    if (cursor->serial != tag->serial) {
        cursor->serial = tag->serial;
        cursor->next = start_position(tag->serial, head->run_length);
        cursor->left = head->run_length;
    }
    if (cursor->left == 0)
        return NULL;
    cursor->left--;
    index += cursor->next;
    if (++cursor->next == head->run_length)
        cursor->next = 0;
    return entry_at(&destinations, index);
}

static __always_inline int xdp_copy(struct xdp_md *ctx, bool v6) {
    struct ethhdr *eth;
    union headers *headers = headers_in(ctx, &eth, v6);
    if (!headers)
        return XDP_DROP;
    struct copy_tag tag = *(struct copy_tag *)eth;
    struct copy_origin origin = *(struct copy_origin *)udp_of(headers, v6);
    struct destination *to = next_destination(&tag, ctx->egress_ifindex);
    struct counters *stats = only_entry(&counters);
    if (!to || !stats)
        return XDP_DROP;
    return address_frame(ctx, v6, to, origin, tag.sums, stats, false) ? XDP_PASS : XDP_DROP;
}
