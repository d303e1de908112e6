// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Decides whether a frame is a publish that the kernel may serve, and finds its route.
#pragma once

#include "access.h"
#include "addr_check.h"
#include "batch.h"
#include "checksum.h"
#include "lookup.h"
#include "reframe.h"

#define IP_FRAGMENT_BITS 0x3fff // "more fragments" and the offset

enum verdict {
    VERDICT_PASS,  // not the broker's, or the agent must judge it
    VERDICT_AGENT, // allowed, but only the agent can make its copies
    VERDICT_DROP,
    VERDICT_SERVE,
    VERDICT_TUNNELED, // a packet that a peer has wrapped
    VERDICT_ICMP,
};

// How a datagram has come to the classifier.
enum intake {
    INTAKE_UNICAST,
    INTAKE_FEED,  // sent to a topic's multicast group, by a host on the node's network
    INTAKE_CLONE, // cloned from a mirrored datagram, or from a pod's datagram to a topic's group
};

static __always_inline __u8 protocol_of(union headers *headers, bool v6) {
    return v6 ? headers->v6.ip.nexthdr : headers->v4.ip.protocol;
}

// Whether the headers describe one unfragmented datagram without IP options. Frames may be padded.
static __always_inline bool is_whole_datagram(union headers *headers, bool v6, __u32 frame_bytes) {
    __u32 udp_bytes = bpf_ntohs(udp_of(headers, v6)->len);
    if (udp_bytes < sizeof(struct udphdr) ||
        payload_offset(v6) - sizeof(struct udphdr) + udp_bytes > frame_bytes)
        return false;
    if (v6) {
        struct ipv6hdr *ip = &headers->v6.ip;
        return ip->version == 6 && bpf_ntohs(ip->payload_len) == udp_bytes &&
               headers->v6.udp.check != 0;
    }
    struct iphdr *ip = &headers->v4.ip;
    return ip->version == 4 && ip->ihl == 5 && !(ip->frag_off & bpf_htons(IP_FRAGMENT_BITS)) &&
           bpf_ntohs(ip->tot_len) == sizeof(*ip) + udp_bytes &&
           fold(sum_words(ip, sizeof(*ip))) == 0xffff;
}

static __always_inline bool is_broker_port(const struct settings *config, __be16 port) {
    return (__u16)(bpf_ntohs(port) - config->first_port) < config->port_count;
}

// A publish that the kernel may serve, or a batch of them to one topic.
struct publish {
    union headers headers;
    struct topic *topic;
    struct route *route;
    __u32 slot;  // the topic's index
    __u32 first; // the index of the route's first destination
    __u32 framing;
    __u8 verb;    // this field and the next two are narrow, to fit the stack of Linux 6.1
    __u8 relayed; // from a peer, which has already applied the topic's rules
    __u8 hops;    // how far below COPY_TTL the copies' TTL starts
    __u32 datagrams;
    __u32 datagram_bytes; // of its payload, or of each but the last in a batch
};

static __always_inline __u8 copy_tos(struct publish *publish, bool v6) {
    return (tos_of(&publish->headers, v6) & publish->topic->kept_tos) | publish->topic->added_tos;
}

// Passes a limited rate of publishes to unknown topics up to the agent, which answers with an
// error. Only TC charges the limit, since it also sees the publishes that XDP passes.
static __always_inline enum verdict unknown_topic_verdict(enum hook hook) {
    // Entry 0 is no topic: it holds this limit.
    struct topic *unknown = only_entry(&topics);
    if (!unknown || (!is_over_rate(unknown) && (hook == HOOK_XDP || charge_rate_limit(unknown, 1))))
        return VERDICT_PASS;
    COUNT_REFUSAL(unknown_topic, 1);
    return VERDICT_DROP;
}

static __always_inline void count_drops(struct topic *topic, __u32 drops) {
    if (drops)
        __sync_fetch_and_add(&topic->drops, drops);
}

// Called once for each publish, by the hook that serves or drops it.
static __always_inline void count_publish(struct publish *publish, __u32 drops) {
    __sync_fetch_and_add(&publish->topic->publishes, publish->datagrams);
    count_drops(publish->topic, drops);
}

// `is_packet`: it is multicast, whose TTL is the sender's own affair.
static __always_inline bool is_allowed(struct publish *publish, bool v6, bool is_packet) {
    if (publish->relayed) {
        publish->hops = hops_of_relayed(publish->topic, &publish->headers, v6);
        return true;
    }
    int hops = is_packet ? 0 : hops_of_copies(publish->topic, &publish->headers, v6);
    publish->hops = hops;
    if (hops < 0)
        COUNT_REFUSAL(loop, publish->datagrams);
    else if (!may_publish(publish->topic, &publish->headers, v6))
        COUNT_REFUSAL(publisher, publish->datagrams);
    else if (is_over_rate(publish->topic))
        COUNT_REFUSAL(rate, publish->datagrams);
    else
        return true;
    count_publish(publish, publish->datagrams);
    return false;
}

// Charges the rate limit, and reduces publish->datagrams to the number admitted. Returns whether
// any are left. Only the hook that will serve the publish may call this.
static __always_inline bool admit(struct publish *publish) {
    __u32 admitted = publish->relayed ? publish->datagrams
                                      : charge_rate_limit(publish->topic, publish->datagrams);
    __u32 refused = publish->datagrams - admitted;
    if (refused)
        COUNT_REFUSAL(rate, refused);
    count_publish(publish, refused);
    publish->datagrams = admitted;
    return admitted;
}

// The payload's bytes, without the end of a batch that a rate limit has refused.
static __always_inline __u32 admitted_bytes(struct publish *publish, bool v6) {
    __u32 bytes = payload_bytes(&publish->headers, v6);
    __u32 admitted = publish->datagrams * publish->datagram_bytes;
    return admitted < bytes ? admitted : bytes;
}

// Whether every copy, in whatever framing, fits its device.
static __always_inline bool fits_route(struct publish *publish, bool v6) {
    struct route *route = publish->route;
    __u32 bytes = publish->datagram_bytes;
    if (route->framings != 1u << publish->framing) {
        // An empty message may lack the space before it. The subtraction then wraps around, and the
        // publish is left to the agent.
        bytes -= prefix_of(publish->topic, publish->framing).bytes;
        if (bytes > MAX_REFRAMED_BYTES)
            return false;
        __u32 name =
            route->framings & 1 << FRAMING_NAME ? prefix_of(publish->topic, FRAMING_NAME).bytes : 0;
        __u32 channel = route->framings & 1 << FRAMING_CHANNEL
                            ? prefix_of(publish->topic, FRAMING_CHANNEL).bytes
                            : 0;
        bytes += name > channel ? name : channel;
    }
    return payload_offset(v6) + bytes <= route->max_frame_bytes;
}

// Returns false if the agent serves the topic.
static __always_inline bool find_route(struct publish *publish, bool v6) {
    struct subscriber_set *subscriber_set =
        entry_at(&subscriber_sets, ONCE(publish->topic->subscriber_set));
    if (!subscriber_set)
        return false;
    __u32 *routes = &subscriber_set->routes[2 * v6];
    __u32 index = publish->relayed ? ONCE(routes[1]) : ONCE(routes[0]);
    // A route is a header entry, which its destinations follow.
    publish->route = entry_at(&destinations, index);
    publish->first = index + 1;
    return index && publish->route;
}

// Counts the publish as dropped if its route has no destination.
static __always_inline bool goes_nowhere(struct publish *publish, struct counters *stats) {
    struct route *route = publish->route;
    if (route->count | route->rings)
        return false;
    stats->no_subscribers += route->unreachable ? 0 : publish->datagrams;
    stats->unreachable += publish->datagrams * route->unreachable;
    count_publish(publish, publish->datagrams * (route->unreachable ?: 1));
    return true;
}

static __always_inline enum verdict route_verdict(struct publish *publish, bool v6,
                                                  struct counters *stats) {
    if (!find_route(publish, v6))
        return VERDICT_AGENT;
    if (goes_nowhere(publish, stats))
        return VERDICT_DROP;
    return !publish->route->count || fits_route(publish, v6) ? VERDICT_SERVE : VERDICT_AGENT;
}

// Returns false for a batch that is too long to check.
static __always_inline bool count_datagrams(struct publish *publish, bool v6, __u32 gso_size) {
    __u32 bytes = payload_bytes(&publish->headers, v6);
    bool batch = gso_size && gso_size < bytes;
    publish->datagram_bytes = batch ? gso_size : bytes;
    publish->datagrams = batch ? (bytes + gso_size - 1) / gso_size : 1;
    return publish->datagrams <= MAX_BATCH_DATAGRAMS;
}

// On VERDICT_SERVE, the publish is filled in and its route has a destination or a ring. On other
// verdicts its topic may be NULL.
static __always_inline enum verdict classify(void *ctx, enum hook hook, bool v6, __u32 frame_bytes,
                                             __u32 gso_size, enum intake intake,
                                             struct publish *publish) {
    publish->topic = NULL;
    union headers *headers = &publish->headers;
    struct udphdr *udp = udp_of(headers, v6);
    struct settings *config = only_entry(&settings);
    if (!config || !LOAD_FIXED(ctx, hook, ETH_HLEN, headers, headers_bytes(v6)))
        return VERDICT_PASS;
    if (protocol_of(headers, v6) != IPPROTO_UDP)
        return protocol_of(headers, v6) == (v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP) ? VERDICT_ICMP
                                                                                : VERDICT_PASS;
    bool framed = is_broker_port(config, udp->dest);
    publish->slot = framed ? 0 : slot_by_number(&ports, bpf_ntohs(udp->dest));
    if ((!framed && !publish->slot) || !is_whole_datagram(headers, v6, frame_bytes) ||
        !count_datagrams(publish, v6, gso_size))
        return VERDICT_PASS;

    enum addr_class addr_class = check_addresses(config, headers, v6, ingress_device(ctx, hook),
                                                 framed                     ? ADDR_TO_SERVICE
                                                 : intake == INTAKE_UNICAST ? 0
                                                                            : ADDR_TO_GROUP);
    struct counters *stats = only_entry(&counters);
    // A pod reaches a feed only through its own device's hook, which checks its scope.
    if (!stats || addr_class == ADDR_NOT_OURS ||
        (intake == INTAKE_FEED && addr_class == ADDR_FROM_POD))
        return VERDICT_PASS;
    struct payload_head *head = only_entry(&scratch);
    if (!head)
        return VERDICT_PASS;
    publish->framing = framed ? FRAMING_NAME : FRAMING_RAW;
    publish->verb =
        framed ? parse_verb(ctx, hook, publish->datagram_bytes, v6, head) : VERB_PUBLISH;
    publish->relayed =
        framed && addr_class == ADDR_FROM_PEER && is_broker_port(config, udp->source);
    if (publish->verb == VERB_NONE)
        return publish->relayed && head->verb == TUNNEL_BITS ? VERDICT_TUNNELED : VERDICT_PASS;

    if (addr_class == ADDR_SOURCE_REFUSED) {
        // A datagram to a raw port is left to netfilter and the agent: it may be a reply to a pod
        // whose flow is masqueraded to the same port.
        stats->source_refused += framed ? publish->datagrams : 0;
        return framed ? VERDICT_DROP : VERDICT_PASS;
    }

    if (framed)
        publish->slot = slot_by_name_or_channel(ctx, hook, publish->datagram_bytes, v6, head,
                                                &publish->framing);
    // A batch of mixed or unknown topics goes to the agent, which checks each datagram.
    bool batch = hook == HOOK_TC && publish->datagrams > 1;
    if (!publish->slot)
        return !batch && (config->declared_only || publish->framing == FRAMING_CHANNEL)
                   ? unknown_topic_verdict(hook)
                   : VERDICT_PASS;
    struct topic *topic = entry_at(&topics, publish->slot);
    if (!topic || (batch && framed &&
                   !all_prefixes_match(ctx, payload_offset(v6), publish->datagrams,
                                       prefix_of(topic, publish->framing).bytes)))
        return VERDICT_PASS;
    // XDP cannot both pass a frame and copy it.
    if (hook == HOOK_XDP && !framed && topic->mirrors)
        return VERDICT_PASS;
    publish->topic = topic;
    if (!topic->used)
        topic->used = true;
    if (hook == HOOK_TC && addr_class == ADDR_FROM_POD && !topic->from_pod)
        topic->from_pod = true;
    enum verdict verdict =
        is_allowed(publish, v6, false) ? route_verdict(publish, v6, stats) : VERDICT_DROP;
    // No reader of a ring could notice damage, so a damaged datagram is left to the node's stack.
    if (verdict == VERDICT_SERVE && publish->route->rings && !batch &&
        !is_intact(ctx, hook, headers, v6))
        return VERDICT_AGENT;
    return verdict;
}
