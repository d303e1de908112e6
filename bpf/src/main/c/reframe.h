// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Gives a datagram another framing: a name, a channel or nothing before the same message.
#pragma once

#include "header_rewrite.h"
#include "maps.h"

static __always_inline struct prefix prefix_of(const struct topic *topic, __u32 framing) {
    if (framing == FRAMING_NAME)
        return topic->prefixes[FRAMING_NAME];
    return framing == FRAMING_CHANNEL ? topic->prefixes[FRAMING_CHANNEL] : (struct prefix){};
}

// Updates the lengths and sums for another prefix. The message's sum is derived by subtracting
// everything else, so the message is not read again and damage to it is still detected.
static __always_inline void change_prefix(union headers *headers, bool v6, struct prefix from,
                                          struct prefix to, struct shared_sums *sums) {
    struct udphdr *udp = udp_of(headers, v6);
    __u16 message =
        fold(sums->udp + (__u16)~fold(protocol_and_length_sum(udp) + udp->len + from.sum));
    if ((from.bytes ^ to.bytes) & 1)
        message = __builtin_bswap16(message);
    __u16 udp_bytes = bpf_ntohs(udp->len) - from.bytes + to.bytes;
    udp->len = bpf_htons(udp_bytes);
    if (sums->udp)
        sums->udp = fold(message + protocol_and_length_sum(udp) + udp->len + to.sum);
    if (v6) {
        headers->v6.ip.payload_len = udp->len;
    } else {
        __be16 total = bpf_htons(sizeof(struct iphdr) + udp_bytes);
        sums->ip = fold(sums->ip + (__u16)~headers->v4.ip.tot_len + total);
        headers->v4.ip.tot_len = total;
    }
}

static __always_inline bool store_prefix(void *ctx, enum hook hook, __u32 offset,
                                         const struct topic *topic, __u32 framing) {
    if (framing == FRAMING_NAME)
        return store_up_to(ctx, hook, offset, topic->name_prefix,
                           topic->prefixes[FRAMING_NAME].bytes, sizeof(topic->name_prefix));
    return framing != FRAMING_CHANNEL ||
           store_up_to(ctx, hook, offset, topic->channel_prefix,
                       topic->prefixes[FRAMING_CHANNEL].bytes, sizeof(topic->channel_prefix));
}
