// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Counts, for each CPU, the copies that may still wait in a ring or a backlog queue. The hooks add
// to the count, and the program in napi_poll.bpf.c resets it when the copies have left.
#pragma once

#include "map_helpers.h"

// Indexed by CPU, and pinned. It is not a per-CPU map, because other CPUs and the agent read it.
SHARED_ARRAY(cpu_budgets, struct cpu_budget, 1);

static __always_inline void refill(struct cpu_budget *cpu) {
    cpu->copies = 0;
    cpu->unpolled = 0;
    cpu->busy_napis = 0;
    cpu->epoch++;
}
