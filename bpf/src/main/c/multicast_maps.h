// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The maps for multicast, and for the copies that keep their sender's address. MulticastLayout.java
// has the same structs.
#pragma once

#include "map_helpers.h"

#define PUNT_BYTES (1 << 20)

// The broker's multicast.groups.
struct {
    __uint(type, BPF_MAP_TYPE_LPM_TRIE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 256);
    __type(key, struct ip_prefix);
    __type(value, __u8);
} carried_groups SEC(".maps");

struct pod_device {
    __u64 scope;          // 0 until the agent knows the pod's namespace
    __u64 reports_due_ns; // limits how fast the pod's reports reach the agent
    __u64 early_due_ns;   // the same for what it sends before it has a scope
    __u64 master;         // its bridge, or else the device itself
};

// The devices that each lead to one pod, by index. Empty unless the broker carries multicast.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 8192);
    __type(key, __u32);
    __type(value, struct pod_device);
} pod_devices SEC(".maps");

struct scoped_group {
    __u64 scope;
    struct address group;
    __u32 padding;
};

// Each multicast group that has members is a topic. This gives its index into topics.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1);
    __type(key, struct scoped_group);
    __type(value, __u32);
} scoped_groups SEC(".maps");

// A scoped group and port whose datagrams are messages of the topic that has the port. The scope is
// 0 for the node's network. Each group also has an entry with port 0, for its fragments.
struct feed {
    __u64 scope;
    struct address group;
    __u32 port;
};

// The value is when the entry ends, in nanoseconds of CLOCK_MONOTONIC.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1024);
    __type(key, struct feed);
    __type(value, __u64);
} feeds SEC(".maps");

// How a packet from a tunnel gets to its endpoint.
struct tunnel_exit {
    __u64 errors_due_ns; // limits how fast the endpoint's ICMP errors reach the agent
    __u32 ifindex;       // 0 if the endpoint is not on this node, or only the agent can reach it
    __u32 mtu;
    __u8 macs[12]; // destination, then source
    __u32 padding;
};

// The endpoints whose copies keep their sender's address. A tunnel may deliver to no others.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 16384);
    __type(key, struct endpoint);
    __type(value, struct tunnel_exit);
} tunnel_exits SEC(".maps");

// The packets that the agent's control thread must see, each as a struct punted_packet.
struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, PUNT_BYTES);
} punts SEC(".maps");
