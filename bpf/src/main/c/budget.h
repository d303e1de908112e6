// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Decides whether a hook may make a publish's copies at once.
//
// A program cannot wait, a ring cannot drain while a NAPI poll runs, and many drops are never
// reported. So the hooks make only as many copies as are sure to fit, using a budget for each CPU
// and one for each link. TransmitBudgets.java is the agent's view of these budgets.
#pragma once

#include "cpu_budget.h"
#include "maps.h"
#include "overflow_maps.h"

// The frames that are sure to fit a ring of 256, the size on a veth and the smallest common size on
// a NIC. A veth frees its slots 16 at a time, and other traffic needs some too.
#define RING_FRAMES 224

// Some copies are never polled on this CPU, because RPS moves them or a NIC sends them. They are
// assumed to have left after this time.
#define UNSEEN_COPIES_NS 5000000
// A NAPI that stays busy for this long has moved to another CPU, or is busy with other traffic.
#define BUSY_NAPI_NS 100000000
// The time assumed for one copy when there is no better measure, as on a virtual NIC.
#define SLOW_COPY_NS 4000
// One publish may occupy a link for half of the interval after which CoDel begins to drop.
#define MAX_LINK_NS 50000000
// The preamble, the frame check sequence and the gap between frames.
#define WIRE_OVERHEAD_BYTES 24

// What a publish asks of the budgets.
struct budget_request {
    __u32 route;  // index into destinations
    __u32 slot;   // the topic's index
    __u32 sender; // a hash of its source address and port
    __u32 datagrams;
    __u32 frame_bytes; // of one datagram
    __u32 by_xdp;
};

static __always_inline bool is_drained(const struct cpu_budget *cpu, __u64 now, bool traced) {
    __s64 age = now - cpu->last_copy_ns;
    if (!traced)
        return age >= (__s64)cpu->copies * SLOW_COPY_NS;
    return !cpu->copies || age > BUSY_NAPI_NS ||
           (cpu->poll_ended && !cpu->busy_napis && age > UNSEEN_COPIES_NS);
}

// Whether the copies that a CPU made in the given epoch have left. This is inlined because Linux
// 6.1 rounds each call's frame up to 32 bytes, and one more call would exceed the 512-byte stack.
static __always_inline bool copies_have_left(__u32 cpu_number, __u32 epoch, __u64 now) {
    const struct queue_state *state = only_entry(&queue_state);
    const struct cpu_budget *cpu = entry_at(&cpu_budgets, cpu_number);
    return !state || !cpu || cpu->epoch != epoch || is_drained(cpu, now, state->polls_traced);
}

static __always_inline bool uses_veth_ring(const struct route_link *link,
                                           const struct budget_request *request) {
    return request->by_xdp && link->flags & LINK_VETH;
}

// How long the link takes to send one copy.
static __always_inline __u64 copy_ns(const struct route_link *link,
                                     const struct budget_request *request) {
    __u64 bits = 8ull * request->datagrams * (request->frame_bytes + WIRE_OVERHEAD_BYTES);
    __u64 ns = bits * 1000 / link->mbps;
    // If the speed is a guess, XDP assumes a slow link: it has no qdisc to absorb an excess, and
    // gets no error when a copy is dropped.
    bool cautious = request->by_xdp && link->flags & LINK_SPEED_UNKNOWN;
    return cautious && ns < SLOW_COPY_NS ? SLOW_COPY_NS : ns;
}

// A global function, so that it is verified once and not for each link and state of its caller.
__noinline int link_has_capacity(const struct route_link *link,
                                 const struct budget_request *request, __u64 now) {
    if (!link || !request)
        return false;
    struct link_budget *budget = entry_at(&link_budgets, link->index);
    // While the agent sends on this device, XDP cannot tell how full the ring is.
    if (!budget || (request->by_xdp && now < budget->agent_sends_until_ns))
        return false;
    if (uses_veth_ring(link, request)) {
        if (copies_have_left(budget->cpu, budget->cpu_epoch, now))
            return true;
        // Only the CPU that began to fill the ring polls it and sees it drain, so other CPUs use
        // half.
        bool own = budget->cpu == bpf_get_smp_processor_id();
        return budget->copies + link->copies <= (own ? RING_FRAMES : RING_FRAMES / 2);
    }
    if (!link->mbps)
        return true;
    __u64 each = copy_ns(link, request);
    __u64 due = ONCE(budget->due_ns);
    __u64 waiting = due > now ? due - now : 0;
    __u64 needed = waiting + each * link->copies;
    return needed <= MAX_LINK_NS && (!waiting || needed <= each * RING_FRAMES);
}

__noinline int charge_link(const struct route_link *link, const struct budget_request *request,
                           __u64 now, __u32 epoch) {
    if (!link || !request)
        return 0;
    struct link_budget *budget = entry_at(&link_budgets, link->index);
    if (!budget)
        return 0;
    if (uses_veth_ring(link, request)) {
        if (copies_have_left(budget->cpu, budget->cpu_epoch, now)) {
            budget->cpu = bpf_get_smp_processor_id();
            budget->cpu_epoch = epoch;
            budget->copies = link->copies;
        } else {
            __sync_fetch_and_add(&budget->copies, link->copies);
        }
    } else if (link->mbps) {
        __u64 due = ONCE(budget->due_ns);
        if (due < now)
            __sync_val_compare_and_swap(&budget->due_ns, due, now);
        __sync_fetch_and_add(&budget->due_ns, copy_ns(link, request) * link->copies);
    }
    return 0;
}

// Whether copies made now could overtake those of the topic's earlier publishes. Earlier ones may
// wait in the overflow queue, or on another CPU if their sender has just been moved from there.
static __always_inline bool would_overtake(const struct topic *topic, __u32 sender, __u64 now) {
    const struct backlog *backlog = entry_at(&backlogs, topic->backlog);
    return (backlog && ONCE(backlog->enqueued) != ONCE(backlog->sent)) ||
           (topic->sender == sender && topic->cpu != bpf_get_smp_processor_id() &&
            !copies_have_left(topic->cpu, topic->cpu_epoch, now));
}

// Charges the budgets and returns true, or returns false if the publish must wait in the queue.
__noinline int take_budget(const struct budget_request *request) {
    if (!request)
        return false;
    const struct queue_state *state = only_entry(&queue_state);
    const struct route *route = entry_at(&destinations, request->route);
    struct topic *topic = entry_at(&topics, request->slot);
    struct cpu_budget *cpu = entry_at(&cpu_budgets, bpf_get_smp_processor_id());
    if (!state || !route || !topic || !cpu)
        return false;
    __u64 now = bpf_ktime_get_ns();
    // NAPIs are polled round-robin. So when a poll has ended, every NAPI that was given copies has
    // been polled, and is marked as busy if it has any left.
    if (cpu->copies &&
        ((cpu->poll_ended && !cpu->busy_napis) || is_drained(cpu, now, state->polls_traced)))
        refill(cpu);
    cpu->publishes = cpu->copies ? cpu->publishes + 1 : 1;
    if (now < state->agent_until_ns && would_overtake(topic, request->sender, now))
        return false;

    __u32 frames_each = route->flags & ROUTE_SPLITS_BATCHES ? request->datagrams : 1;
    __u32 frames = route->count * frames_each;
    if (frames &&
        cpu->copies + frames > (cpu->copies || frames_each > 1 ? RING_FRAMES : MAX_HOOK_COPIES))
        return false;
#pragma unroll
    for (int i = 0; i < ROUTE_LINKS; i++)
        if (route->links[i].copies && !link_has_capacity(&route->links[i], request, now))
            return false;

#pragma unroll
    for (int i = 0; i < ROUTE_LINKS; i++)
        if (route->links[i].copies)
            charge_link(&route->links[i], request, now, cpu->epoch);
    cpu->last_copy_ns = now;
    cpu->poll_ended = false;
    cpu->copies += frames;
    cpu->unpolled += route->polled_copies * frames_each;
    topic->sender = request->sender;
    topic->cpu = bpf_get_smp_processor_id();
    topic->cpu_epoch = cpu->epoch;
    return true;
}

// Takes the copies that were not sent off the count. No poll will ever see them, so a later publish
// must not wait for one.
static __always_inline void refund_unsent(const struct route *route, __u32 sent) {
    struct cpu_budget *cpu = entry_at(&cpu_budgets, bpf_get_smp_processor_id());
    // A lower bound: it assumes that no copy to a device without a poll was sent.
    __s64 polled = (__s64)route->polled_copies - sent;
    if (cpu && polled > 0)
        cpu->unpolled -= polled < cpu->unpolled ? polled : cpu->unpolled;
}
