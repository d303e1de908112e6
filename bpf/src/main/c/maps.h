// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The maps. The loader sizes the names, topics, subscriber sets, lists and leases from the broker's
// limits.
#pragma once

#include "map_helpers.h"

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

#define JUDGED_BITS 8

// What locals and sources have said of a source and a destination.
struct judged {
    __u32 epoch;
    __u32 ends;
    __u32 addresses[8];
};

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1 << JUDGED_BITS);
    __type(key, __u32);
    __type(value, struct judged);
} judged SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_LPM_TRIE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 65536);
    __type(key, struct publisher);
    __type(value, __u8);
} publishers SEC(".maps");

// The three ways to a topic. Each gives an index into topics, and the arrays 0 for none.
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1);
    __type(key, struct name);
    __type(value, __u32);
} names SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __uint(max_entries, 1);
    __type(key, struct short_name);
    __type(value, __u32);
} short_names SEC(".maps");

SHARED_ARRAY(channels, __u64, 65536);
SHARED_ARRAY(ports, __u64, 65536);

// Entry 0 is no topic. Its rate limit is that of the unknown ones that the agent gets to answer.
SHARED_ARRAY(topics, struct topic, 1);
SHARED_ARRAY(subscriberSets, struct subscriberSet, 1);
SHARED_ARRAY(lists, union entry, 1);

// When each lease ends, in nanoseconds of CLOCK_MONOTONIC. Renewing one rewrites no list.
SHARED_ARRAY(leases, __u64, 1);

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

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct refusals);
} refusals SEC(".maps");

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
