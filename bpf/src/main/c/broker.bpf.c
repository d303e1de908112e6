// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The broker's programs. Each IP version gets its own copy of the code, with fixed offsets.

#include <linux/if_packet.h>

#include "tc.h"
#include "xdp.h"

// The kernel has no licence string for "GPL or Apache", so the programs are loaded under the GPL.
char LICENSE[] SEC("license") = "GPL";

static __always_inline __be16 ether_type(struct xdp_md *ctx) {
    struct ethhdr *eth = (void *)(long)ctx->data;
    return (void *)(eth + 1) <= (void *)(long)ctx->data_end ? eth->h_proto : 0;
}

SEC("xdp")
int kerncast_xdp(struct xdp_md *ctx) {
    switch (ether_type(ctx)) {
    case bpf_htons(ETH_P_IP):
        return xdp_publish(ctx, false);
    case bpf_htons(ETH_P_IPV6):
        return xdp_publish(ctx, true);
    default:
        return XDP_PASS;
    }
}

SEC("xdp/devmap")
int kerncast_copy(struct xdp_md *ctx) {
    return ether_type(ctx) == bpf_htons(ETH_P_IPV6) ? xdp_copy(ctx, true) : xdp_copy(ctx, false);
}

SEC("tc")
int kerncast_tc(struct __sk_buff *skb) {
    // A tagged frame belongs to the VLAN's device.
    if (skb->pkt_type != PACKET_HOST || skb->vlan_present)
        return TC_NEXT;
    switch (skb->protocol) {
    case bpf_htons(ETH_P_IP):
        return tc_publish(skb, false);
    case bpf_htons(ETH_P_IPV6):
        return tc_publish(skb, true);
    default:
        return TC_NEXT;
    }
}
