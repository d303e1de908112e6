// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The far end of a benchmark: counts UDP datagrams by destination port, and drops them.

#include "packet.h"

#include <linux/pkt_cls.h>

char LICENSE[] SEC("license") = "GPL";

// The entry after the last port counts them all.
#define TOTAL 65536

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, TOTAL + 1);
    __type(key, __u32);
    __type(value, __u64);
} arrivals SEC(".maps");

// Not atomic: a veth with one queue is polled by one CPU at a time, and the TC sink serves only
// benchmarks that run on one CPU.
static __always_inline void add(__u32 index) {
    __u64 *count = bpf_map_lookup_elem(&arrivals, &index);
    if (count)
        (*count)++;
}

// IPv4 without options; all else passes, so that ARP keeps working.
static __always_inline bool counted(struct ethhdr *eth, void *end) {
    union headers *headers = (void *)(eth + 1);
    if ((void *)eth + payload_offset(false) > end || eth->h_proto != bpf_htons(ETH_P_IP) ||
        headers->v4.ip.protocol != IPPROTO_UDP)
        return false;
    add(bpf_ntohs(headers->v4.udp.dest));
    add(TOTAL);
    return true;
}

SEC("xdp")
int kerncast_sink(struct xdp_md *ctx) {
    return counted((void *)(long)ctx->data, (void *)(long)ctx->data_end) ? XDP_DROP : XDP_PASS;
}

SEC("tc")
int kerncast_sink_tc(struct __sk_buff *skb) {
    return counted((void *)(long)skb->data, (void *)(long)skb->data_end) ? TC_ACT_STOLEN
                                                                         : TC_ACT_OK;
}
