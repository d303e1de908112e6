// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// A per-CPU buffer for packet bytes that a program moves, sums or compares. The stack is too small.
#pragma once

#include "map_helpers.h"

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __uint(key_size, sizeof(__u32));
    __uint(value_size, MAX_REFRAMED_BYTES);
} scratch SEC(".maps");
