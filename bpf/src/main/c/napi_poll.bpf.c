// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Refills a CPU's transmit budget once its NAPI polls have consumed the hooks' copies. This is a
// separate object, so that the broker's programs still load on a kernel that refuses tracing.

#include "cpu_budget.h"

char LICENSE[] SEC("license") = "GPL";

SEC("raw_tp/napi_poll")
int kerncast_poll(struct bpf_raw_tracepoint_args *ctx) {
    struct cpu_budget *cpu = entry_at(&cpu_budgets, bpf_get_smp_processor_id());
    if (!cpu || !cpu->copies)
        return 0;
    __u64 napi = 1ull << (ctx->args[0] * 0x9e3779b97f4a7c15ull >> 58);
    __u32 work = ctx->args[1];
    __u32 weight = ctx->args[2];

    // The tracepoint does not say which packets were polled, so every packet that was not a publish
    // is assumed to be a copy.
    __u32 others = work > cpu->publishes ? work - cpu->publishes : 0;
    cpu->publishes = 0;
    cpu->unpolled -= others < cpu->unpolled ? others : cpu->unpolled;
    // A poll that has used its whole weight has left packets behind.
    if (work >= weight && (others || cpu->unpolled))
        cpu->busy_napis |= napi;
    else
        cpu->busy_napis &= ~napi;
    cpu->poll_ended = true;
    if (!cpu->busy_napis && !cpu->unpolled)
        refill(cpu);
    return 0;
}
