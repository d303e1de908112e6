// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The maps. The loader sizes routes, destinations and leases from the broker's limits.
#pragma once

#include <stdbool.h>

#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "layout.h"

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct settings);
} settings SEC(".maps");

// The node's own unicast addresses.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 16384);
    __type(key, struct address);
    __type(value, __u8);
} locals SEC(".maps");

// The networks that may talk to the broker. The value is 1 for the address of a peer.
struct {
    __uint(type, BPF_MAP_TYPE_LPM_TRIE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 16384);
    __type(key, struct network);
    __type(value, __u8);
} sources SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1);
    __type(key, struct route_key);
    __type(value, struct route);
} routes SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct destination);
} destinations SEC(".maps");

// When each lease ends, in nanoseconds of CLOCK_MONOTONIC. Renewing one rewrites no list.
struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, __u64);
} leases SEC(".maps");

// Each inner map names a device once for every copy that is to leave by it.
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
} fanouts SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct counters);
} counters SEC(".maps");

// How far one device has got through its copies of the publish with this serial.
struct cursor {
    __u32 serial;
    __u16 next;
    __u16 left;
};

struct progress {
    __u32 serial; // of the latest publish on this CPU
    struct cursor cursors[MAX_XDP_DEVICES];
};

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct progress);
} progress SEC(".maps");

static __always_inline void *only_entry(void *map) {
    __u32 zero = 0;
    return bpf_map_lookup_elem(map, &zero);
}

// The agent removes a lapsed subscription; this is for when there is no agent.
static __always_inline bool has_lapsed(const struct destination *to) {
    __u32 lease = to->lease;
    if (!lease)
        return false;
    __u64 *end = bpf_map_lookup_elem(&leases, &lease);
    return end && *end < bpf_ktime_get_coarse_ns();
}
