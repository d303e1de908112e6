// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Helpers that declare maps and look up their entries.
#pragma once

#include <stdbool.h>

#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "layout.h"

// An array that the agent maps into its own memory.
#define SHARED_ARRAY(name, value_type, entries)                                                    \
    struct {                                                                                       \
        __uint(type, BPF_MAP_TYPE_ARRAY);                                                          \
        __uint(map_flags, BPF_F_MMAPABLE);                                                         \
        __uint(max_entries, entries);                                                              \
        __type(key, __u32);                                                                        \
        __type(value, value_type);                                                                 \
    } name SEC(".maps")

#define ONCE(place) (*(volatile typeof(place) *)&(place))

static __always_inline void *entry_at(void *map, __u32 index) {
    return bpf_map_lookup_elem(map, &index);
}

static __always_inline void *only_entry(void *map) {
    return entry_at(map, 0);
}
