// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The broker's programs. Each IP version gets its own copy of the code, with fixed offsets.

#include <linux/if_packet.h>

#include "tunnel_exit.h"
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
    __u32 v6 = skb->protocol == ether_type_of(true);
    bool to_group = skb->pkt_type == PACKET_MULTICAST;
    // A tagged frame belongs to the VLAN's device.
    if ((skb->pkt_type != PACKET_HOST && !to_group) || skb->vlan_present ||
        (!v6 && skb->protocol != ether_type_of(false)))
        return TC_NEXT;
    if (skb->mark >> 16 == CLONE_MARK >> 16) {
        if (skb->mark != own_clone_mark())
            return TC_NEXT;
        skb->mark = 0;
        return tc_publish(skb, v6, INTAKE_CLONE);
    }
    struct packet_job job = {};
    int result = to_group ? tc_multicast(skb, v6, &job) : tc_publish(skb, v6, INTAKE_UNICAST);
    if (result == TC_FEED)
        result = tc_publish(skb, v6, INTAKE_FEED);
    if (result == TC_ICMP)
        return tc_icmp(skb, v6);
    if (result == TC_TUNNELED)
        result = tc_tunneled(skb, v6, &job);
    return job.slot ? tc_serve_packet(skb, job.slot, job.scope, !to_group, job.v6) : result;
}
