// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Decides whether a frame is a publish that the kernel may serve, and finds its route.
#pragma once

#include "access.h"
#include "batch.h"
#include "checksum.h"
#include "ends.h"
#include "lookup.h"
#include "reframe.h"

#define IP_FRAGMENT_BITS 0x3fff // "more fragments" and the offset

enum verdict {
    LEAVE, // someone else's, or the agent's
    REFUSE,
    SERVE,
};

static __always_inline bool is_udp(union headers *headers, bool v6) {
    return (v6 ? headers->v6.ip.nexthdr : headers->v4.ip.protocol) == IPPROTO_UDP;
}

// Whether the headers are those of one whole, plain datagram. Frames may be padded.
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

static __always_inline bool is_broker_port(const struct settings *broker, __be16 port) {
    return (__u16)(bpf_ntohs(port) - broker->first_port) < broker->port_count;
}

// A publish that the kernel may serve, or a batch of them to one topic.
struct publish {
    union headers headers;
    struct topic *topic;
    struct route *route;
    __u32 slot;  // the topic's index
    __u32 first; // the index of the route's first destination
    __u32 framing;
    __u32 verb;
    __u32 relayed; // its first node has applied the topic's rules
    __u32 datagrams;
    __u32 datagram_bytes; // of its payload, or of each but the last in a batch
};

// The agent answers a few with an error. TC sees what XDP passes, and so does the charging.
static __always_inline enum verdict judge_unknown(enum hook hook) {
    struct topic *none = only_entry(&topics);
    if (!none || (!is_over_rate(none) && (hook == HOOK_XDP || charge(none, 1))))
        return LEAVE;
    COUNT_REFUSAL(unknown_topic, 1);
    return REFUSE;
}

static __always_inline void count_drops(struct topic *topic, __u32 drops) {
    if (drops)
        __sync_fetch_and_add(&topic->drops, drops);
}

// Once for each publish, by the hook that serves or drops it.
static __always_inline void count_publish(struct publish *publish, __u32 drops) {
    __sync_fetch_and_add(&publish->topic->publishes, publish->datagrams);
    count_drops(publish->topic, drops);
}

static __always_inline bool is_allowed(struct publish *publish, bool v6) {
    if (publish->relayed)
        return true;
    if (is_a_copy(&publish->headers, v6))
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

// Call when the publish is this hook's to serve. It leaves the datagrams that the rate limit
// admits.
static __always_inline bool admit(struct publish *publish) {
    __u32 admitted =
        publish->relayed ? publish->datagrams : charge(publish->topic, publish->datagrams);
    __u32 refused = publish->datagrams - admitted;
    if (refused)
        COUNT_REFUSAL(rate, refused);
    count_publish(publish, refused);
    publish->datagrams = admitted;
    return admitted;
}

// Whether every copy, in whatever framing, fits its device.
static __always_inline bool fits_route(struct publish *publish, bool v6) {
    struct route *route = publish->route;
    __u32 bytes = publish->datagram_bytes;
    if (route->forms != 1u << publish->framing) {
        // An empty message may lack the space before it. That wraps around, and is the agent's.
        bytes -= prefix_of(publish->topic, publish->framing).bytes;
        if (bytes > MAX_REFRAMED_BYTES)
            return false;
        __u32 name = route->forms & 1 << FORM_NAME ? prefix_of(publish->topic, FORM_NAME).bytes : 0;
        __u32 channel =
            route->forms & 1 << FORM_CHANNEL ? prefix_of(publish->topic, FORM_CHANNEL).bytes : 0;
        bytes += name > channel ? name : channel;
    }
    return payload_offset(v6) + bytes <= route->max_frame_bytes;
}

// False if the agent serves the topic.
static __always_inline bool find_route(struct publish *publish, bool v6) {
    struct subscriberSet *subscriberSet = entry_at(&subscriberSets, ONCE(publish->topic->subscriberSet));
    if (!subscriberSet)
        return false;
    __u32 *routes = &subscriberSet->routes[2 * v6];
    __u32 index = publish->relayed ? ONCE(routes[1]) : ONCE(routes[0]);
    publish->route = entry_at(&lists, index);
    publish->first = index + 1;
    return index && publish->route;
}

static __always_inline enum verdict judge_route(struct publish *publish, bool v6,
                                                struct counters *count) {
    if (!find_route(publish, v6))
        return LEAVE;
    struct route *route = publish->route;
    if (route->count == 0) {
        count->no_subscribers += route->unreachable ? 0 : publish->datagrams;
        count->unreachable += publish->datagrams * route->unreachable;
        count_publish(publish, publish->datagrams * (route->unreachable ?: 1));
        return REFUSE;
    }
    return fits_route(publish, v6) ? SERVE : LEAVE;
}

// False for a batch that is too long to check.
static __always_inline bool count_datagrams(struct publish *publish, bool v6, __u32 gso_size) {
    __u32 bytes = payload_bytes(&publish->headers, v6);
    bool batch = gso_size && gso_size < bytes;
    publish->datagram_bytes = batch ? gso_size : bytes;
    publish->datagrams = batch ? (bytes + gso_size - 1) / gso_size : 1;
    return publish->datagrams <= MAX_BATCH_DATAGRAMS;
}

// On SERVE the publish is filled in, and its route has a destination.
static __always_inline enum verdict classify(void *ctx, enum hook hook, bool v6, __u32 frame_bytes,
                                             __u32 gso_size, struct publish *publish) {
    union headers *headers = &publish->headers;
    struct udphdr *udp = udp_of(headers, v6);
    struct settings *broker = only_entry(&settings);
    if (!broker || !LOAD_FIXED(ctx, hook, ETH_HLEN, headers, headers_bytes(v6)) ||
        !is_udp(headers, v6))
        return LEAVE;
    bool framed = is_broker_port(broker, udp->dest);
    publish->slot = framed ? 0 : slot_by_number(&ports, bpf_ntohs(udp->dest));
    if ((!framed && !publish->slot) || !is_whole_datagram(headers, v6, frame_bytes) ||
        !count_datagrams(publish, v6, gso_size))
        return LEAVE;

    enum ends ends = judge_ends(broker, headers, v6);
    struct counters *count = only_entry(&counters);
    if (!count || ends == ENDS_FOREIGN)
        return LEAVE;
    struct opening opening;
    publish->framing = framed ? FORM_NAME : FORM_RAW;
    publish->verb =
        framed ? open_datagram(ctx, hook, publish->datagram_bytes, v6, &opening) : VERB_PUBLISH;
    if (publish->verb == VERB_NONE)
        return LEAVE;

    if (ends == ENDS_REFUSED) {
        // What has no verb is for netfilter and the agent to judge: it may be the answer to a pod
        // whose flow is masqueraded to this very port.
        count->source_refused += framed ? publish->datagrams : 0;
        return framed ? REFUSE : LEAVE;
    }
    publish->relayed = framed && ends == ENDS_PEER && is_broker_port(broker, udp->source);

    if (framed)
        publish->slot =
            slot_by_label(ctx, hook, publish->datagram_bytes, v6, &opening, &publish->framing);
    // The agent's socket splits a batch of mixed or unknown topics, and each datagram is judged.
    bool batch = hook == HOOK_TC && publish->datagrams > 1;
    if (!publish->slot)
        return !batch && (broker->declared_only || publish->framing == FORM_CHANNEL)
                   ? judge_unknown(hook)
                   : LEAVE;
    struct topic *topic = entry_at(&topics, publish->slot);
    if (!topic || (batch && framed &&
                   !has_one_prefix(ctx, payload_offset(v6), publish->datagrams,
                                   prefix_of(topic, publish->framing).bytes)))
        return LEAVE;
    publish->topic = topic;
    if (!topic->used)
        topic->used = true;
    return is_allowed(publish, v6) ? judge_route(publish, v6, count) : REFUSE;
}
