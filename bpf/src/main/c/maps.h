// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The broker's maps. The loader sizes the name maps, topics, subscriber_sets, destinations and
// leases from the broker's limits.
#pragma once

#include "map_helpers.h"
#include "refusals.h"

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct settings);
} settings SEC(".maps");

// The addresses that lead to the broker. The value is 1 for the node's own, and 0 for a Service's.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 16384);
    __type(key, struct address);
    __type(value, __u8);
} local_addrs SEC(".maps");

// The networks that may talk to the broker. The value is 1 for the address of a peer.
struct {
    __uint(type, BPF_MAP_TYPE_LPM_TRIE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 16384);
    __type(key, struct ip_prefix);
    __type(value, __u8);
} allowed_sources SEC(".maps");

// The sources that may arrive by each device that leads to pods. The list is the device's index.
// Each such device also has an entry without an address, whose value is 0.
struct {
    __uint(type, BPF_MAP_TYPE_LPM_TRIE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 32768);
    __type(key, struct listed_prefix);
    __type(value, __u8);
} pod_sources SEC(".maps");

#define ADDR_CACHE_BITS 8

// The cached result of looking up a device and a pair of addresses in the three maps above.
struct addr_cache_entry {
    __u32 epoch;
    __u32 addr_class;
    __u32 device;
    __u32 addresses[8];
};

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1 << ADDR_CACHE_BITS);
    __type(key, __u32);
    __type(value, struct addr_cache_entry);
} addr_cache SEC(".maps");

// The networks of each allowPublish, upstreams and senders.
struct {
    __uint(type, BPF_MAP_TYPE_LPM_TRIE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 65536);
    __type(key, struct listed_prefix);
    __type(value, __u8);
} prefix_lists SEC(".maps");

// A publish finds its topic by name, by channel or by raw port. Each of these four maps gives an
// index into topics. In the two arrays, 0 means no topic.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1);
    __type(key, struct long_name);
    __type(value, __u32);
} long_names SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1);
    __type(key, struct short_name);
    __type(value, __u32);
} short_names SEC(".maps");

SHARED_ARRAY(channels, __u64, 65536);
SHARED_ARRAY(ports, __u64, 65536);

// Entry 0 is not a topic. Its rate limit bounds the publishes to unknown topics that reach the
// agent.
SHARED_ARRAY(topics, struct topic, 1);
SHARED_ARRAY(subscriber_sets, struct subscriber_set, 1);
SHARED_ARRAY(destinations, union list_entry, 1);

// When each lease ends, in nanoseconds of CLOCK_MONOTONIC. Renewing one rewrites no list.
SHARED_ARRAY(leases, __u64, 1);

// The devmaps for XDP's broadcast. Each lists a device once for every copy that leaves by it.
struct {
    __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
    __uint(max_entries, 2048);
    __type(key, __u32);
    __array(
        values, struct {
            __uint(type, BPF_MAP_TYPE_DEVMAP);
            __uint(max_entries, 1);
            __uint(key_size, sizeof(__u32));
            __uint(value_size, sizeof(struct bpf_devmap_val));
        });
} devmaps SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct counters);
} counters SEC(".maps");

// How far one device has got through its copies of the publish with this serial.
struct xdp_cursor {
    __u32 serial;
    __u16 next;
    __u16 left;
};

struct xdp_cursors {
    __u32 serial; // of the latest publish on this CPU
    struct xdp_cursor devices[MAX_XDP_DEVICES];
};

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct xdp_cursors);
} xdp_cursors SEC(".maps");
