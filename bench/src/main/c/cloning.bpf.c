// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// A baseline for benchmarks, written from the description of BPF-Broker (Zhou, Al-Kiswany and
// Tahmasbi Arashloo, eBPF '25, section 2): a hash of topics, a hash of subscribers for each, and a
// clone at TC ingress for each subscriber. IPv4 only.

#include "packet.h"

#include <linux/pkt_cls.h>

char LICENSE[] SEC("license") = "GPL";

#define PORT 49152
#define NAME_BYTES 32

// CloningBroker.java writes these three structs into the maps.
struct name {
    char bytes[NAME_BYTES];
};

struct endpoint {
    __be32 address;
    __be16 port;
    __u16 zero;
};

struct next_hop {
    __u32 device;
    __be32 source;
    __u8 macs[2 * ETH_ALEN];
};

struct subscribers {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1);
    __uint(key_size, sizeof(struct endpoint));
    __uint(value_size, sizeof(struct next_hop));
};

struct {
    __uint(type, BPF_MAP_TYPE_HASH_OF_MAPS);
    __uint(max_entries, 1024);
    __type(key, struct name);
    __array(values, struct subscribers);
} topics SEC(".maps");

struct publish {
    struct __sk_buff *skb;
};

static long clone_to(void *map __attribute__((unused)), struct endpoint *to, struct next_hop *hop,
                     struct publish *publish) {
    struct __sk_buff *skb = publish->skb;
    struct ethhdr *eth = (void *)(long)skb->data;
    union headers *headers = (void *)(eth + 1);
    if ((void *)eth + payload_offset(false) > (void *)(long)skb->data_end)
        return 1;
    __builtin_memcpy(eth, hop->macs, sizeof(hop->macs));
    struct iphdr *ip = &headers->v4.ip;
    ip->saddr = hop->source;
    ip->daddr = to->address;
    ip->check = 0;
    __u32 sum = 0;
    for (__u32 i = 0; i < sizeof(*ip) / 2; i++)
        sum += ((__u16 *)ip)[i];
    sum = (sum & 0xffff) + (sum >> 16);
    ip->check = ~(sum + (sum >> 16));
    headers->v4.udp.source = bpf_htons(PORT);
    headers->v4.udp.dest = to->port;
    // IPv4 allows a datagram without a checksum, and omitting it costs the least.
    headers->v4.udp.check = 0;
    bpf_clone_redirect(skb, hop->device, 0);
    return 0;
}

SEC("tc")
int cloning_broker(struct __sk_buff *skb) {
    struct ethhdr *eth = (void *)(long)skb->data;
    union headers *headers = (void *)(eth + 1);
    if ((void *)eth + payload_offset(false) > (void *)(long)skb->data_end ||
        eth->h_proto != bpf_htons(ETH_P_IP) || headers->v4.ip.protocol != IPPROTO_UDP ||
        headers->v4.udp.dest != bpf_htons(PORT))
        return TC_ACT_OK;

    union {
        char bytes[VERB_BYTES + NAME_BYTES];
        __u64 verb;
    } start = {};
    __u64 bytes = payload_bytes(headers, false);
    if (!load_up_to(skb, HOOK_TC, payload_offset(false), &start,
                    bytes < sizeof(start) ? bytes : sizeof(start), sizeof(start)) ||
        start.verb != bpf_cpu_to_be64(0x5055424c49534820)) // "PUBLISH "
        return TC_ACT_OK;
    struct name name = {};
    for (int i = 0; i < NAME_BYTES && start.bytes[VERB_BYTES + i] != ' '; i++)
        name.bytes[i] = start.bytes[VERB_BYTES + i];

    void *subscribers = bpf_map_lookup_elem(&topics, &name);
    if (!subscribers)
        return TC_ACT_OK;
    struct publish publish = {skb};
    bpf_for_each_map_elem(subscribers, clone_to, &publish, 0);
    return TC_ACT_STOLEN;
}
