// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The copies that the hooks have made on each CPU, and that may still wait in a ring or a backlog.
// The hooks add to them, and the program of napi_poll.bpf.c sees them leave.
#pragma once

#include "map_helpers.h"

// Indexed by CPU. It is no per-CPU map, since other CPUs and the agent read it. It is pinned.
SHARED_ARRAY(cpu_budgets, struct cpu_budget, 1);

static __always_inline void refill(struct cpu_budget *cpu) {
    cpu->copies = 0;
    cpu->unpolled = 0;
    cpu->busy_napis = 0;
    cpu->epoch++;
}
