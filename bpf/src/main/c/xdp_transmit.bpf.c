// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Counts the XDP copies that a driver has failed to send, whatever the driver.
//
// These tracepoints fire for every XDP program on the machine, on the CPU that has just queued the
// frames. So the broker's programs note on each CPU how many of those frames are theirs.
#include "cpu_budget.h"
#include "refusals.h"

char LICENSE[] SEC("license") = "GPL";

static __always_inline __u32 min(__u32 one, __u32 other) {
    return one < other ? one : other;
}

// Follows the egress program's pass over one device's queue. The kernel's count of drops includes
// the frames that this program has dropped itself.
SEC("raw_tp/xdp_devmap_xmit")
int kerncast_xmit(struct bpf_raw_tracepoint_args *ctx) {
    struct cpu_budget *cpu = entry_at(&cpu_budgets, bpf_get_smp_processor_id());
    if (!cpu || !cpu->xdp_redirected)
        return 0;
    __u32 sent = ctx->args[2];
    __u32 drops = ctx->args[3];
    if (cpu->xdp_redirected > sent)
        COUNT_REFUSAL(xdp_driver, min(cpu->xdp_redirected - sent, drops));
    cpu->xdp_redirected = 0;
    return 0;
}

// Follows a veth's flush of XDP_TX frames.
SEC("raw_tp/xdp_bulk_tx")
int kerncast_tx(struct bpf_raw_tracepoint_args *ctx) {
    struct cpu_budget *cpu = entry_at(&cpu_budgets, bpf_get_smp_processor_id());
    if (!cpu || !cpu->xdp_returned)
        return 0;
    __u32 sent = ctx->args[1];
    __u32 drops = ctx->args[2];
    COUNT_REFUSAL(xdp_driver, min(cpu->xdp_returned, drops));
    cpu->xdp_returned -= min(cpu->xdp_returned, sent + drops);
    return 0;
}
