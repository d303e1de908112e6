// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Rewrites the skb in place for one destination after another, before TC clones it.
#pragma once

#include "addr_check.h"
#include "lookup.h"
#include "reframe.h"

// The skb's current contents. The fields from macs to headers are laid out as the start of a frame.
struct skb_rewrite {
    __u16 padding;
    __u16 macs[ETH_ALEN];
    __be16 ether_type;
    union headers headers;
    struct endpoint sender;
    __u32 slot; // the topic's index
    struct shared_sums sums;
    __u64 verb; // the first bytes of the payload, unless it is raw
    __u32 framing;
    __u8 offloaded;     // the egress device will finish the UDP checksum
    __u8 csum_complete; // the skb is CHECKSUM_COMPLETE
    __u8 corrupt;       // an edit has failed half-way
};

static __always_inline __u32 udp_check_offset(bool v6) {
    return payload_offset(v6) - sizeof(__sum16);
}

// Whether the skb is CHECKSUM_PARTIAL. No field says so, so this probes for it: only in that state
// does the kernel ignore a checksum update that is not marked as one of the pseudo-header.
static __always_inline bool checksum_is_offloaded(struct __sk_buff *skb, __sum16 check, bool v6) {
    __sum16 probed = check;
    if (bpf_l4_csum_replace(skb, udp_check_offset(v6), 0, 1, 0))
        return false;
    bpf_skb_load_bytes(skb, udp_check_offset(v6), &probed, sizeof(probed));
    if (probed == check)
        return true;
    bpf_skb_store_bytes(skb, udp_check_offset(v6), &check, sizeof(check), 0);
    return false;
}

static __always_inline __u32 verb_sum(__u64 bits) {
    return fold(bits >> 32) + fold(bits);
}

// Moves the message to fit a prefix of another length. bpf_skb_adjust_room would move the UDP
// header instead, but it leaves an offloaded checksum's offset unchanged, so the device would write
// the sum into the message. A change of length turns CHECKSUM_COMPLETE into CHECKSUM_NONE, so no
// stale sum is trusted.
static __always_inline bool move_message(struct __sk_buff *skb, __u32 from, __u32 to, __u32 bytes) {
    void *held = only_entry(&scratch);
    return held && (!bytes || load_up_to(skb, HOOK_TC, from, held, bytes, MAX_REFRAMED_BYTES)) &&
           bpf_skb_change_tail(skb, to + bytes, 0) == 0 &&
           (!bytes || store_up_to(skb, HOOK_TC, to, held, bytes, MAX_REFRAMED_BYTES));
}

// A global function, so that it is verified once and not for each state of its callers.
__noinline int change_framing(struct __sk_buff *skb, struct skb_rewrite *rewrite, __u32 framing,
                              __u32 v6) {
    if (!rewrite)
        return false;
    const struct topic *topic = entry_at(&topics, rewrite->slot);
    if (!topic)
        return false;
    struct prefix from = prefix_of(topic, rewrite->framing);
    struct prefix to = prefix_of(topic, framing);
    __u32 payload = payload_offset(v6);
    __u32 message_bytes = payload_bytes(&rewrite->headers, v6) - from.bytes;
    // A topic's prefixes, and their sums, are those of PUBLISH.
    from.sum = fold(from.sum + verb_sum(~PUBLISH_BITS) + verb_sum(rewrite->verb));
    change_prefix(&rewrite->headers, v6, from, to, &rewrite->sums);
    rewrite->framing = framing;
    rewrite->verb = PUBLISH_BITS;
    return move_message(skb, payload + from.bytes, payload + to.bytes, message_bytes) &&
           store_prefix(skb, HOOK_TC, payload, topic, framing);
}

static __always_inline bool change_verb(struct __sk_buff *skb, struct skb_rewrite *rewrite, bool v6,
                                        __u64 verb) {
    if (rewrite->sums.udp)
        rewrite->sums.udp = fold(rewrite->sums.udp + verb_sum(~rewrite->verb) + verb_sum(verb));
    rewrite->verb = verb;
    return store(skb, HOOK_TC, payload_offset(v6), &rewrite->verb, VERB_BYTES);
}

static __always_inline bool change_payload(struct __sk_buff *skb, struct skb_rewrite *rewrite,
                                           bool v6, __u32 framing, __u64 verb) {
    if ((framing != rewrite->framing && !change_framing(skb, rewrite, framing, v6)) ||
        (verb != rewrite->verb && framing != FRAMING_RAW && !change_verb(skb, rewrite, v6, verb)))
        rewrite->corrupt = true;
    return !rewrite->corrupt;
}

// A CHECKSUM_COMPLETE sum does not cover the Ethernet header. The flow hash is dropped so that
// copies spread over transmit queues.
static __always_inline bool store_headers(struct __sk_buff *skb, const __u8 *macs,
                                          const union headers *headers, bool v6) {
    return !bpf_skb_store_bytes(skb, 0, macs, 2 * ETH_ALEN, 0) &&
           !bpf_skb_store_bytes(skb, ETH_HLEN, headers, headers_bytes(v6),
                                BPF_F_RECOMPUTE_CSUM | BPF_F_INVALIDATE_HASH);
}

// Addresses the headers in the rewrite, but not yet the skb.
static __always_inline void address_headers(struct skb_rewrite *rewrite, bool v6,
                                            const struct destination *to) {
    union headers *headers = &rewrite->headers;
    struct udphdr *udp = udp_of(headers, v6);
    __u32 address_sum = to->address_sum;
    if (__builtin_expect(to->flags & DEST_KEEPS_SENDER, false)) {
        const struct endpoint *sender = &rewrite->sender;
        __u16 sender_sum = fold(sum_words(sender->address, v6 ? 16 : 4));
        struct shared_sums sums = {
            .ip = fold(rewrite->sums.ip + sender_sum),
            .udp = rewrite->sums.udp ? fold(rewrite->sums.udp + sender_sum + sender->port) : 0,
        };
        address_copy(headers, v6, to, sums);
        __builtin_memcpy(__builtin_assume_aligned(addresses_of(headers, v6), 4), sender,
                         v6 ? 16 : 4);
        udp->source = sender->port;
        address_sum += sender_sum;
    } else {
        address_copy(headers, v6, to, rewrite->sums);
    }
    if (rewrite->offloaded)
        udp->check = fold(address_sum + protocol_and_length_sum(udp));
}

static __always_inline bool address_skb(struct __sk_buff *skb, struct skb_rewrite *rewrite, bool v6,
                                        const struct destination *to) {
    address_headers(rewrite, v6, to);
    if (rewrite->csum_complete)
        return store_headers(skb, to->macs, &rewrite->headers, v6);
    __builtin_memcpy(rewrite->macs, __builtin_assume_aligned(to->macs, 2), sizeof(to->macs));
    return !bpf_skb_store_bytes(skb, 0, rewrite->macs, payload_offset(v6), BPF_F_INVALIDATE_HASH);
}
