// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Stands in for Cilium's program at the egress of cilium_host or of a pod's device. It admits only
// what has the node's mark, denies one port, and leads the rest to the pod's device.
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/ip.h>
#include <linux/pkt_cls.h>
#include <linux/udp.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define HOST_MARK 0xc00
#define MARK_MASK 0xf00
#define DENIED_PORT 9999

char LICENSE[] SEC("license") = "GPL";

// Each pod's device, by the last byte of its address. That byte also ends its MAC address.
struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 256);
    __type(key, __u32);
    __type(value, __u32);
} pod_devices SEC(".maps");

SEC("tc")
int from_host(struct __sk_buff *skb) {
    struct {
        struct iphdr ip;
        struct udphdr udp;
    } headers;
    if (skb->protocol == bpf_htons(ETH_P_ARP))
        return TC_ACT_OK;
    if (skb->protocol != bpf_htons(ETH_P_IP) ||
        bpf_skb_load_bytes(skb, ETH_HLEN, &headers, sizeof(headers)))
        return TC_ACT_SHOT;
    __u32 pod = bpf_ntohl(headers.ip.daddr) & 0xff;
    __u32 *device = bpf_map_lookup_elem(&pod_devices, &pod);
    if ((skb->mark & MARK_MASK) != HOST_MARK || headers.udp.dest == bpf_htons(DENIED_PORT))
        return TC_ACT_SHOT;
    // Multicast comes here only on a pod's own device, where Cilium needs no address to pick one.
    if (bpf_ntohl(headers.ip.daddr) >> 28 == 0xe)
        return TC_ACT_OK;
    if (!device)
        return TC_ACT_SHOT;
    if (*device == skb->ifindex)
        return TC_ACT_OK;
    __u8 mac[ETH_ALEN] = {2, 0, 0, 0, 0, pod};
    bpf_skb_store_bytes(skb, 0, mac, sizeof(mac), 0);
    return bpf_redirect(*device, 0);
}
