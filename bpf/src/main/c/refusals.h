// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The pinned counters of what was refused, which the broker's programs and the tracepoints share.
#pragma once

#include "map_helpers.h"

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct refusals);
} refusals SEC(".maps");

#define COUNT_REFUSAL(reason, datagrams)                                                           \
    do {                                                                                           \
        struct refusals *counts = only_entry(&refusals);                                           \
        if (counts)                                                                                \
            counts->reason += datagrams;                                                           \
    } while (0)
