// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Copies a pod's multicast packet to the group's members, and to the peers that have some.
//
// A group is a topic whose messages are whole IP packets. So the sender's address, port and TTL
// reach the members as they were, and a fragment is carried like any other packet.
#pragma once

#include "membership.h"

// Kubernetes reports a pod's address only after the pod has started. The agent holds this much of
// what the pod sends until then.
#define EARLY_INTERVAL_NS 1000000
#define EARLY_BURST 256

// Loads the IP header and the eight bytes after it, which are zero where a fragment has fewer.
static __always_inline bool load_packet(struct __sk_buff *skb, __u32 offset, union headers *headers,
                                        bool v6) {
    __u32 left = skb->len - offset;
    __builtin_memset(headers, 0, sizeof(*headers));
    return load_up_to(skb, HOOK_TC, offset, headers,
                      left < headers_bytes(v6) ? left : headers_bytes(v6), headers_bytes(v6)) &&
           (v6 ? headers->v6.ip.version == 6
               : headers->v4.ip.version == 4 && headers->v4.ip.ihl >= sizeof(struct iphdr) / 4) &&
           packet_bytes(headers, v6) > (v6 ? sizeof(struct ipv6hdr) : 4u * headers->v4.ip.ihl) &&
           packet_bytes(headers, v6) <= left && packet_bytes(headers, v6) <= 0xffff;
}

// The protocol that an IPv6 extension header names, and its length in units of eight, less one.
static __always_inline const __u8 *extension_of(union headers *headers) {
    return (__u8 *)&headers->v6.udp;
}

// Whether it is a UDP datagram, or a fragment of one.
static __always_inline bool carries_udp(union headers *headers, bool v6) {
    return protocol_of(headers, v6) == IPPROTO_UDP ||
           (v6 && protocol_of(headers, v6) == IPPROTO_FRAGMENT &&
            extension_of(headers)[0] == IPPROTO_UDP);
}

static __always_inline bool is_one_datagram(struct __sk_buff *skb, union headers *headers,
                                            bool v6) {
    return protocol_of(headers, v6) == IPPROTO_UDP && is_whole_datagram(headers, v6, skb->len);
}

static __always_inline struct queued_publish packet_header(struct publish *publish, bool v6) {
    __u32 bytes = packet_bytes(&publish->headers, v6);
    return (struct queued_publish){
        .payload_bytes = bytes,
        .datagram_bytes = publish->datagrams > 1 ? publish->datagram_bytes : bytes,
        .framing = FRAMING_RAW,
        .relayed = publish->relayed,
        .flags = QUEUED_IP_PACKET,
    };
}

static __always_inline void clone_to_members(struct __sk_buff *skb, struct publish *publish,
                                             bool v6, __u64 scope) {
    struct clone_state *state = begin_walk(skb, publish, v6);
    if (!state)
        return;
    state->scope = scope;
    state->is_packet = true;
    state->is_datagram = is_one_datagram(skb, &publish->headers, v6);
    make_copies(skb, state, publish->route);
    if (state->progress.deferred || publish->route->handoff_token) {
        struct queued_publish head = packet_header(publish, v6);
        read_device(&state->rewrite.sender, skb->ifindex, 0);
        enqueue_remainder(skb, publish, state, &head, ETH_HLEN);
    }
    count_copies(publish, &state->progress);
}

static __always_inline void serve_packet(struct __sk_buff *skb, bool v6, __u32 slot, __u64 scope,
                                         bool relayed) {
    struct publish publish = {
        .topic = entry_at(&topics, slot), .slot = slot, .framing = FRAMING_RAW, .relayed = relayed};
    struct counters *stats = only_entry(&counters);
    if (!publish.topic || !stats || !load_packet(skb, ETH_HLEN, &publish.headers, v6))
        return;
    __u32 bytes = packet_bytes(&publish.headers, v6);
    __u32 headers =
        v6 ? headers_bytes(true) : 4 * publish.headers.v4.ip.ihl + sizeof(struct udphdr);
    __u32 payload = bytes > headers ? bytes - headers : 0;
    __u32 gso_size = skb->gso_size;
    bool batch = gso_size && gso_size < payload;
    __u32 offered = batch ? (payload + gso_size - 1) / gso_size : 1;
    publish.datagrams = offered;
    publish.datagram_bytes = batch ? gso_size : payload;
    if (!is_allowed(&publish, v6, true))
        return;
    bool routed = find_route(&publish, v6);
    if ((routed && goes_nowhere(&publish, stats)) || !admit(&publish))
        return;
    if (routed && !gso_size && ETH_HLEN + bytes <= publish.route->max_frame_bytes &&
        may_copy_now(&publish, HOOK_TC, v6)) {
        clone_to_members(skb, &publish, v6, scope);
        return;
    }
    struct queued_publish head = packet_header(&publish, v6);
    // A rate limit may have admitted only the first datagrams of a batch.
    if (publish.datagrams < offered) {
        head.payload_bytes = headers + publish.datagrams * gso_size;
        head.datagram_bytes = gso_size;
    }
    struct endpoint sender;
    read_device(&sender, skb->ifindex, 0);
    // Only a packet socket can make a longer batch, which would cost the agent dearly.
    if (offered > MAX_BATCH_DATAGRAMS || !enqueue_skb(skb, &head, slot, ETH_HLEN, &sender))
        count_queue_full(&publish);
}

// Copies the skb to the members of a scoped group.
__noinline int tc_serve_packet(struct __sk_buff *skb, __u32 slot, __u64 scope, __u32 relayed,
                               __u32 v6) {
    if (v6)
        serve_packet(skb, true, slot, scope, relayed != 0);
    else
        serve_packet(skb, false, slot, scope, relayed != 0);
    return TC_ACT_SHOT;
}

// What a part of the program asks tc_serve_packet to do, once that part's stack frame is gone.
struct packet_job {
    __u64 scope;
    __u32 slot; // 0 if there is nothing to do
    __u32 v6;
};

static __always_inline __u32 slot_by_group(__u64 scope, union headers *headers, bool v6) {
    struct scoped_group key = {.scope = scope};
    read_address(&key.group, target_of(headers, v6), v6);
    __u32 *slot = bpf_map_lookup_elem(&scoped_groups, &key);
    return slot ? *slot : 0;
}

static __always_inline bool is_feed(__u64 scope, union headers *headers, __be16 port, bool v6) {
    struct feed key = {.scope = scope, .port = bpf_ntohs(port)};
    read_address(&key.group, target_of(headers, v6), v6);
    __u64 *end = bpf_map_lookup_elem(&feeds, &key);
    return end && *end > bpf_ktime_get_coarse_ns();
}

// Gives the packet to a topic that has its group, if there is one. The agent joins fragments.
static __always_inline bool feed_topic(struct __sk_buff *skb, const struct pod_device *pod,
                                       union headers *headers, bool v6) {
    bool whole = is_one_datagram(skb, headers, v6);
    if (!is_feed(pod->scope, headers, whole ? udp_of(headers, v6)->dest : 0, v6))
        return false;
    if (!(whole ? reinject_clone(skb, pod->master) : punt(skb, PUNT_FEED)))
        COUNT_REFUSAL(queue_full, 1);
    return true;
}

// A link-local address cannot be checked against a route. The device has shown whose it is.
static __always_inline bool is_own_source(const struct pod_device *pod, union headers *headers,
                                          bool v6) {
    const struct settings *config = only_entry(&settings);
    if (v6 && (addresses_of(headers, v6)[0] & bpf_htonl(0xffc00000)) == bpf_htonl(0xfe800000))
        return true;
    return config &&
           check_addresses(config, headers, v6, pod->master, ADDR_TO_GROUP) == ADDR_FROM_POD;
}

static __always_inline int classify_multicast(struct __sk_buff *skb, bool v6,
                                              struct packet_job *job) {
    union headers headers;
    struct counters *stats = only_entry(&counters);
    if (!stats || !load_packet(skb, ETH_HLEN, &headers, v6) ||
        !is_multicast(target_of(&headers, v6), v6))
        return TC_NEXT;
    struct pod_device *pod = entry_at(&pod_devices, skb->ifindex);
    if (!pod)
        return is_feed(0, &headers, udp_of(&headers, v6)->dest, v6) ? TC_FEED : TC_NEXT;
    if (!v6 && protocol_of(&headers, v6) == IPPROTO_IGMP)
        return snoop_report(skb, ETH_HLEN + 4 * headers.v4.ip.ihl, false);
    if (v6 && protocol_of(&headers, v6) == IPPROTO_HOPOPTS &&
        extension_of(&headers)[0] == IPPROTO_ICMPV6)
        return snoop_report(
            skb, ETH_HLEN + sizeof(struct ipv6hdr) + 8 * (1 + extension_of(&headers)[1]), true);
    if (!carries_udp(&headers, v6) || !is_carried(target_of(&headers, v6), v6))
        return TC_NEXT;

    if (!is_own_source(pod, &headers, v6)) {
        stats->source_refused++;
    } else if (!pod->scope) {
        if (skb->gso_size || !may_punt(&pod->early_due_ns, EARLY_INTERVAL_NS, EARLY_BURST) ||
            !punt(skb, PUNT_UNKNOWN_POD))
            COUNT_REFUSAL(unknown_pod, 1);
    } else {
        *job = (struct packet_job){pod->scope, slot_by_group(pod->scope, &headers, v6), v6};
        if (!feed_topic(skb, pod, &headers, v6) && !job->slot)
            stats->no_subscribers++;
    }
    return TC_ACT_SHOT;
}

// Takes a frame that was sent to a multicast address.
__noinline int tc_multicast(struct __sk_buff *skb, __u32 v6, struct packet_job *job) {
    if (!job)
        return TC_NEXT;
    return v6 ? classify_multicast(skb, true, job) : classify_multicast(skb, false, job);
}
