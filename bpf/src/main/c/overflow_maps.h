// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The maps of the overflow queue and the transmit budgets. They are pinned, so that the programs of
// one agent and the next share them. OverflowMaps.java creates them.
#pragma once

#include "map_helpers.h"

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, QUEUE_BYTES);
} queue SEC(".maps");

SHARED_ARRAY(queue_state, struct queue_state, 1);
SHARED_ARRAY(backlogs, struct backlog, BACKLOGS);
SHARED_ARRAY(link_budgets, struct link_budget, LINK_BUDGETS);

// The endpoints whose copies an egress filter drops, each with the time until which that is
// assumed. To a program such a drop looks like a full queue, so the agent finds them.
struct {
    __uint(type, BPF_MAP_TYPE_LRU_HASH);
    __uint(max_entries, FILTERED_ENDPOINTS);
    __type(key, struct endpoint);
    __type(value, __u64);
} filtered SEC(".maps");
