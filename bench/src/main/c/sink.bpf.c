// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Stands in for subscribers: counts UDP datagrams by destination port, and drops them.

#include "packet.h"

#include <linux/pkt_cls.h>

char LICENSE[] SEC("license") = "GPL";

// Entries after the last port: all datagrams, and those that came out of order.
#define PORTS 65536
#define TOTAL PORTS
#define REORDERED (PORTS + 1)

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, REORDERED + 1);
    __type(key, __u32);
    __type(value, __u64);
} arrivals SEC(".maps");

// The highest sequence number that each port has received.
struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, PORTS);
    __type(key, __u32);
    __type(value, __u64);
} highest SEC(".maps");

// Not atomic: a veth with one queue is polled by one CPU at a time, and the TC sink serves only
// benchmarks that run on one CPU.
static __always_inline void add(__u32 index, __u32 datagrams) {
    __u64 *count = bpf_map_lookup_elem(&arrivals, &index);
    if (count)
        *count += datagrams;
}

// Counts a UDP datagram over IPv4 without options, and returns its port. For any other frame it
// returns -1, and the caller passes the frame on so that ARP keeps working.
static __always_inline int count(struct ethhdr *eth, void *end, __u32 datagrams) {
    union headers *headers = (void *)(eth + 1);
    if ((void *)eth + payload_offset(false) > end || eth->h_proto != bpf_htons(ETH_P_IP) ||
        headers->v4.ip.protocol != IPPROTO_UDP)
        return -1;
    __u16 port = bpf_ntohs(headers->v4.udp.dest);
    add(port, datagrams);
    add(TOTAL, datagrams);
    return port;
}

SEC("xdp")
int kerncast_sink(struct xdp_md *ctx) {
    return count((void *)(long)ctx->data, (void *)(long)ctx->data_end, 1) < 0 ? XDP_PASS : XDP_DROP;
}

// Also checks the sequence number in each datagram's last eight bytes.
SEC("xdp")
int kerncast_sink_ordered(struct xdp_md *ctx) {
    int port = count((void *)(long)ctx->data, (void *)(long)ctx->data_end, 1);
    if (port < 0)
        return XDP_PASS;
    __u64 number;
    __u64 *seen = bpf_map_lookup_elem(&highest, &port);
    __u32 offset = bpf_xdp_get_buff_len(ctx) - sizeof(number);
    if (seen && !bpf_xdp_load_bytes(ctx, offset, &number, sizeof(number)) && number > *seen)
        *seen = number;
    else
        add(REORDERED, 1);
    return XDP_DROP;
}

// A GSO batch crosses a veth whole, and counts as the datagrams in it.
SEC("tc")
int kerncast_sink_tc(struct __sk_buff *skb) {
    __u32 segment = skb->gso_size;
    __u32 datagrams = segment ? (skb->len - payload_offset(false) + segment - 1) / segment : 1;
    return count((void *)(long)skb->data, (void *)(long)skb->data_end, datagrams) < 0
               ? TC_ACT_OK
               : TC_ACT_STOLEN;
}
