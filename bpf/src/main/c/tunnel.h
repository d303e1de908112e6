// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Wraps a whole IP packet in a datagram to a peer. Multicast and copies with the sender's address
// cross nodes this way, since a cloud's network carries neither. Tunnel.java has the same format.
#pragma once

#include "clone_state.h"

// Starts the outer datagram's payload. The inner packet follows.
struct tunnel_header {
    __u64 magic; // TUNNEL_BITS
    __u64 scope; // of a multicast packet; 0 for unicast
};

static __always_inline __u32 tunnel_bytes(bool outer_v6) {
    return headers_bytes(outer_v6) + sizeof(struct tunnel_header);
}

// The flags tell a NIC that an offloaded checksum belongs to an inner packet.
static __always_inline bool wrap(struct __sk_buff *skb, struct clone_state *state, bool outer_v6) {
    __u64 flags = BPF_F_ADJ_ROOM_ENCAP_L4_UDP | BPF_F_ADJ_ROOM_NO_CSUM_RESET |
                  (outer_v6 ? BPF_F_ADJ_ROOM_ENCAP_L3_IPV6 : BPF_F_ADJ_ROOM_ENCAP_L3_IPV4);
    if (bpf_skb_adjust_room(skb, tunnel_bytes(outer_v6), BPF_ADJ_ROOM_MAC, flags))
        return false;
    state->progress.outer_bytes = tunnel_bytes(outer_v6);
    __be16 ether_type = ether_type_of(outer_v6);
    struct tunnel_header header = {.magic = TUNNEL_BITS, .scope = state->scope};
    state->rewrite.corrupt |=
        bpf_skb_store_bytes(skb, 2 * ETH_ALEN, &ether_type, sizeof(ether_type), 0) ||
        !store(skb, HOOK_TC, payload_offset(outer_v6), &header, sizeof(header));
    return true;
}

// The inner packet's sum follows from its headers alone, since its UDP checksum is right or will
// be. So the payload is not read, and an offloaded checksum does no harm.
static __always_inline __u32 inner_sum(union headers *inner, bool v6) {
    __u16 pseudo_header = fold(address_sum(inner, v6) + protocol_and_length_sum(udp_of(inner, v6)));
    return sum_words(inner, headers_bytes(v6) - sizeof(struct udphdr)) + (__u16)~pseudo_header;
}

// What the outer headers take from the inner packet.
struct inner_packet {
    __u32 sum; // 0 if it is not known
    __u32 bytes;
    __u8 tos;
};

static __always_inline struct inner_packet describe_inner(struct clone_state *state, bool v6) {
    union headers *inner = &state->rewrite.headers;
    return (struct inner_packet){
        .sum = state->is_datagram && udp_of(inner, v6)->check ? inner_sum(inner, v6) : 0,
        .bytes = packet_bytes(inner, v6),
        .tos = tos_of(inner, v6) & DSCP_BITS,
    };
}

// As with VXLAN, the outer datagram has a checksum only over IPv6.
static __always_inline bool address_wrapper(struct __sk_buff *skb, struct clone_state *state,
                                            const struct destination *peer,
                                            struct inner_packet inner, bool v6) {
    union headers *outer = only_entry(&scratch);
    if (!outer)
        return false;
    __builtin_memset(__builtin_assume_aligned(outer, 8), 0, sizeof(*outer));
    struct udphdr *udp = udp_of(outer, v6);
    udp->len = bpf_htons(sizeof(*udp) + sizeof(struct tunnel_header) + inner.bytes);
    struct shared_sums sums = {};
    if (v6) {
        outer->v6.ip.nexthdr = IPPROTO_UDP;
        outer->v6.ip.payload_len = udp->len;
        sums.udp = fold(inner.sum + verb_sum(TUNNEL_BITS) + verb_sum(state->scope) +
                        protocol_and_length_sum(udp) + udp->len);
    } else {
        outer->v4.ip.version = 4;
        outer->v4.ip.ihl = sizeof(struct iphdr) / 4;
        outer->v4.ip.protocol = IPPROTO_UDP;
        outer->v4.ip.tot_len = bpf_htons(tunnel_bytes(false) + inner.bytes);
    }
    sums.ip = reset_ip_header(outer, v6, state->serial, 0, inner.tos);
    address_copy(outer, v6, peer, sums);
    return store_headers(skb, peer->macs, outer, v6);
}

static __always_inline bool address_inner(struct __sk_buff *skb, struct clone_state *state,
                                          const struct destination *to, bool v6) {
    address_headers(&state->rewrite, v6, to);
    return store(skb, HOOK_TC, ETH_HLEN + state->progress.outer_bytes, &state->rewrite.headers,
                 headers_bytes(v6));
}

enum wrapping {
    WRAPPED,
    WRAP_FAILED,
    WRAP_IN_AGENT, // the skb is still fit for the overflow queue
};

static __always_inline enum wrapping address_wrapped(struct __sk_buff *skb,
                                                     struct clone_state *state,
                                                     const struct destination *to,
                                                     const struct destination *peer, bool v6) {
    if (!state->is_packet && !address_inner(skb, state, to, v6))
        return WRAP_FAILED;
    struct inner_packet inner = describe_inner(state, v6);
    if (!(peer->flags & DEST_IS_V6))
        return address_wrapper(skb, state, peer, inner, false) ? WRAPPED : WRAP_FAILED;
    if (!inner.sum)
        return WRAP_IN_AGENT;
    return address_wrapper(skb, state, peer, inner, true) ? WRAPPED : WRAP_FAILED;
}

// Makes the skb the tunneled copy for one destination. All peers of a route have one IP version.
__noinline int wrap_copy(struct __sk_buff *skb, struct clone_state *state,
                         const union list_entry *to) {
    if (!state || !to)
        return WRAP_FAILED;
    const struct destination *peer = entry_at(&destinations, to->tunneled.peer);
    if (!peer || state->rewrite.corrupt)
        return WRAP_FAILED;
    if (!state->progress.outer_bytes &&
        !(peer->flags & DEST_IS_V6 ? wrap(skb, state, true) : wrap(skb, state, false)))
        return WRAP_IN_AGENT;
    return state->v6 ? address_wrapped(skb, state, &to->destination, peer, true)
                     : address_wrapped(skb, state, &to->destination, peer, false);
}

static long tunnel_step(__u32 step, struct walk *walk) {
    struct clone_state *state = walk->state;
    __u64 count = step + 1ull;
    if (!length_in_range(&count, MAX_HOOK_COPIES))
        return 1;
    const union list_entry *entry = entry_at(&destinations, state->tunneled[count - 1]);
    if (!entry)
        return 1;
    const struct destination *to = &entry->destination;
    int wrapping = to->ifindex == state->progress.full_device ? WRAP_IN_AGENT
                                                              : wrap_copy(walk->skb, state, entry);
    if (wrapping == WRAP_IN_AGENT)
        defer(&state->progress, to);
    else
        count_clone(state, to,
                    wrapping == WRAPPED ? bpf_clone_redirect(walk->skb, to->ifindex, 0) : -1);
    return 0;
}

// Keeps a copy for send_tunneled, since the skb cannot be unwrapped and wrapped again.
static __always_inline void postpone_tunneled(struct clone_state *state, __u32 index) {
    __u64 count = state->progress.tunneled + 1;
    if (!length_in_range(&count, MAX_HOOK_COPIES))
        return;
    state->tunneled[count - 1] = index;
    state->progress.tunneled = count;
}

// Sends the postponed copies, which all have one framing.
__noinline int send_tunneled(struct __sk_buff *skb, struct clone_state *state) {
    if (!state)
        return 0;
    const struct destination *first = entry_at(&destinations, state->tunneled[0]);
    if (first && !state->is_packet)
        change_payload(skb, &state->rewrite, state->v6, framing_of(first), verb_for(state, first));
    struct walk walk = {.skb = skb, .state = state};
    bpf_loop(state->progress.tunneled, tunnel_step, &walk, 0);
    return 0;
}
