// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Decides whether a frame is a publish that the kernel may serve, and finds its route.
#pragma once

#include "checksum.h"
#include "maps.h"
#include "packet.h"

#define IP_FRAGMENT_BITS 0x3fff // "more fragments" and the offset

#define PUBLISH_VERB bpf_cpu_to_be64(0x5055424c49534820) // "PUBLISH "

enum verdict {
    LEAVE, // someone else's, or the agent's
    REFUSE,
    SERVE,
};

// Whether the headers are those of one whole, plain UDP datagram. Frames may be padded.
static __always_inline bool is_whole_datagram(union headers *headers, bool v6, __u32 frame_bytes) {
    __u32 udp_bytes = bpf_ntohs(udp_of(headers, v6)->len);
    if (udp_bytes < sizeof(struct udphdr) ||
        payload_offset(v6) - sizeof(struct udphdr) + udp_bytes > frame_bytes)
        return false;
    if (v6) {
        struct ipv6hdr *ip = &headers->v6.ip;
        return ip->version == 6 && ip->nexthdr == IPPROTO_UDP &&
               bpf_ntohs(ip->payload_len) == udp_bytes && headers->v6.udp.check != 0;
    }
    struct iphdr *ip = &headers->v4.ip;
    return ip->version == 4 && ip->ihl == 5 && ip->protocol == IPPROTO_UDP &&
           !(ip->frag_off & bpf_htons(IP_FRAGMENT_BITS)) &&
           bpf_ntohs(ip->tot_len) == sizeof(*ip) + udp_bytes &&
           fold(sum_words(ip, sizeof(*ip))) == 0xffff;
}

static __always_inline bool is_broker_port(__be16 port) {
    struct settings *broker = only_entry(&settings);
    return broker && (__u16)(bpf_ntohs(port) - broker->first_port) < broker->port_count;
}

static __always_inline void read_address(struct address *to, const void *from, bool v6) {
    to->ip_version = v6 ? 6 : 4;
    __builtin_memcpy(__builtin_assume_aligned(to->bytes, 4), __builtin_assume_aligned(from, 4),
                     v6 ? 16 : 4);
}

// What follows the UDP header: the verb, the longest name, and the space after it.
struct opening {
    __u64 verb;
    __u8 name[MAX_TOPIC_BYTES + 8];
};

// The offset of the first space; more than MAX_TOPIC_BYTES if there is none. A global function is
// verified once, where an inlined loop would have the rest of the program verified for each exit.
__noinline int first_space(const struct opening *opening) {
    if (!opening)
        return 0;
    for (int i = 0; i <= MAX_TOPIC_BYTES; i++)
        if (opening->name[i] == ' ')
            return i;
    return MAX_TOPIC_BYTES + 1;
}

// Names are not checked here: a bad one is in no route, and so reaches the agent.
static __always_inline struct route *route_of(void *ctx, enum hook hook, __u32 payload_bytes,
                                              bool v6, bool relayed) {
    // One buffer serves twice, as the stack is small.
    union {
        struct opening opening;
        struct route_key key;
    } buffer;
    if (payload_bytes <= VERB_BYTES)
        return NULL;
    __builtin_memset(&buffer, ' ', sizeof(buffer));
    if (!load_up_to(ctx, hook, payload_offset(v6), &buffer,
                    payload_bytes < sizeof(buffer) ? payload_bytes : sizeof(buffer),
                    sizeof(buffer)))
        return NULL;
    if (buffer.opening.verb != PUBLISH_VERB)
        return NULL;
    __u32 name_bytes = first_space(&buffer.opening);

    __builtin_memset(&buffer, 0, sizeof(buffer));
    if (!load_up_to(ctx, hook, payload_offset(v6) + VERB_BYTES, buffer.key.name, name_bytes,
                    MAX_TOPIC_BYTES))
        return NULL;
    buffer.key.name_bytes = name_bytes;
    buffer.key.ip_version = v6 ? 6 : 4;
    buffer.key.relayed = relayed;
    return bpf_map_lookup_elem(&routes, &buffer.key);
}

// On SERVE, the headers and the route are filled in, and the route has a destination.
static __always_inline enum verdict classify(void *ctx, enum hook hook, bool v6, __u32 frame_bytes,
                                             union headers *headers, struct route *route) {
    struct udphdr *udp = udp_of(headers, v6);
    if (!load(ctx, hook, ETH_HLEN, headers, headers_bytes(v6)) || !is_broker_port(udp->dest) ||
        !is_whole_datagram(headers, v6, frame_bytes))
        return LEAVE;

    struct network key = {.prefix_bits = sizeof(struct address) * 8};
    read_address(&key.address, v6 ? (void *)&headers->v6.ip.daddr : &headers->v4.ip.daddr, v6);
    struct counters *count = only_entry(&counters);
    if (!count || !bpf_map_lookup_elem(&locals, &key.address))
        return LEAVE;
    read_address(&key.address, v6 ? (void *)&headers->v6.ip.saddr : &headers->v4.ip.saddr, v6);
    __u8 *is_peer = bpf_map_lookup_elem(&sources, &key);
    if (!is_peer) {
        // All else is for netfilter and the agent to judge: it may be the answer to a pod whose
        // flow is masqueraded to this very port.
        __u64 verb;
        if (!load(ctx, hook, payload_offset(v6), &verb, sizeof(verb)) || verb != PUBLISH_VERB)
            return LEAVE;
        count->source_refused++;
        return REFUSE;
    }

    bool relayed = *is_peer && is_broker_port(udp->source);
    struct route *found = route_of(ctx, hook, bpf_ntohs(udp->len) - sizeof(*udp), v6, relayed);
    if (!found)
        return LEAVE;
    *route = *found;
    if (route->count == 0) {
        count->no_subscribers += route->unreachable == 0;
        count->unreachable += route->unreachable;
        return REFUSE;
    }
    return frame_bytes <= route->max_frame_bytes ? SERVE : LEAVE;
}
