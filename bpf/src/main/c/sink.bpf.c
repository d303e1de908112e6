// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The far end of a benchmark: counts UDP datagrams by destination port, and drops them.

#include "packet.h"

char LICENSE[] SEC("license") = "GPL";

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, 65536);
    __type(key, __u32);
    __type(value, __u64);
} arrivals SEC(".maps");

// IPv4 without options; all else passes, so that ARP keeps working.
SEC("xdp")
int kerncast_sink(struct xdp_md *ctx) {
    struct ethhdr *eth = (void *)(long)ctx->data;
    union headers *headers = (void *)(eth + 1);
    if ((void *)eth + payload_offset(false) > (void *)(long)ctx->data_end ||
        eth->h_proto != bpf_htons(ETH_P_IP) || headers->v4.ip.protocol != IPPROTO_UDP)
        return XDP_PASS;
    __u32 port = bpf_ntohs(headers->v4.udp.dest);
    __u64 *count = bpf_map_lookup_elem(&arrivals, &port);
    // Not atomic: a veth with one queue is polled by one CPU at a time.
    if (count)
        (*count)++;
    return XDP_DROP;
}
