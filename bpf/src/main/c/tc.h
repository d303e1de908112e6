// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Fan-out at TC ingress, by a clone for each destination.
#pragma once

#include <linux/pkt_cls.h>

#include "classify.h"
#include "destination.h"
#include "draft.h"

// Lets the next program on the hook decide, under TCX and clsact alike.
#define TC_NEXT TC_ACT_UNSPEC

struct cloning {
    struct draft draft;
    __u64 verb; // as it was published
    __u32 first;
    __u32 entries;
    __u32 start;
    __u32 mixed; // the list is walked once for each form, so the message moves seldom
    // Nothing reports how a plain redirect ends, so it is used only where it saves the most.
    __u32 alone;
    __u32 device; // where to redirect the skb itself
    __u16 sent;
    __u16 failed;
    __u16 expired;
};

static __always_inline bool is_meant_for(__u64 verb, __u32 role) {
    return verb == PUBLISH_BITS || role != (verb == DELIVER_BITS ? ROLE_BRIDGE : ROLE_PLAIN);
}

// Makes the copy for one step of the walk. A failed clone does not stop the rest.
static __always_inline int copy_to(struct __sk_buff *skb, struct cloning *job, __u32 step,
                                   bool v6) {
    if (!job)
        return 0;
    struct destination *entry = entry_at(&lists, job->first + (job->start + step) % job->entries);
    if (!entry || (job->mixed && form_of(entry) != step / job->entries) ||
        !is_meant_for(job->verb, role_of(entry)))
        return 0;
    struct destination *to = receiver_of(entry);
    if (!to)
        return 0;
    if (has_lapsed(to)) {
        job->expired++;
        return 0;
    }
    __u64 verb = job->verb == DELIVER_BITS && role_of(to) != ROLE_PEER ? PUBLISH_BITS : job->verb;
    bool made = change_payload(skb, &job->draft, v6, form_of(to), verb) &&
                address_draft(skb, &job->draft, v6, to);
    if (made && job->alone)
        job->device = to->ifindex;
    else if (made) // positive results are drops too (NET_XMIT_DROP)
        made = bpf_clone_redirect(skb, to->ifindex, 0) == 0;
    job->sent += made;
    job->failed += !made;
    return 0;
}

// Global, or the verifier would go round the loop with every state that the job can be in.
__noinline int copy_v4(struct __sk_buff *skb, struct cloning *job, __u32 step) {
    return copy_to(skb, job, step, false);
}

__noinline int copy_v6(struct __sk_buff *skb, struct cloning *job, __u32 step) {
    return copy_to(skb, job, step, true);
}

struct walk {
    struct __sk_buff *skb;
    struct cloning *job;
};

static long step_v4(__u32 step, struct walk *walk) {
    return copy_v4(walk->skb, walk->job, step) != 0;
}

static long step_v6(__u32 step, struct walk *walk) {
    return copy_v6(walk->skb, walk->job, step) != 0;
}

// The agent gets the publish under its topic's name and at the broker's first port, however it
// came, with the receipt in place of its verb.
static __always_inline bool hand_up(struct __sk_buff *skb, struct draft *draft, bool v6,
                                    const __u8 *macs, struct publish *publish) {
    struct settings *broker = only_entry(&settings);
    if (!broker)
        return false;
    if (publish->form == FORM_RAW)
        udp_of(&publish->headers, v6)->dest = bpf_htons(broker->first_port);
    __u64 receipt = publish->route->receipt | bpf_cpu_to_be64(publish->verb);
    return change_payload(skb, draft, v6, FORM_NAME, receipt) &&
           restore_headers(skb, draft, v6, macs, &publish->headers);
}

static __always_inline int tc_serve(struct __sk_buff *skb, struct publish *publish, bool v6) {
    __u8 macs[2 * ETH_ALEN];
    struct progress *cpu = only_entry(&progress);
    struct counters *count = only_entry(&counters);
    if (!cpu || !count || bpf_skb_load_bytes(skb, 0, macs, sizeof(macs)))
        return TC_NEXT;
    if (!admit(publish))
        return TC_ACT_SHOT;

    const struct route *route = publish->route;
    union headers *original = &publish->headers;
    __u32 serial = ++cpu->serial;
    __u64 verb = verb_bits(publish->verb);
    struct cloning job = {
        .draft = {.slot = publish->slot, .form = publish->form, .verb = verb},
        .verb = verb,
        .first = publish->first,
        .entries = route->count,
        .start = starting_point(serial, route->count),
        .mixed = route->forms & (route->forms - 1),
        .alone = route->count == 1 && !route->receipt,
    };
    struct draft *draft = &job.draft;
    __builtin_memcpy(&draft->headers, original, headers_bytes(v6));
    draft->sums.ip = renew_ip_header(&draft->headers, v6, serial);
    draft->offloaded = looks_unfinished(original, v6) &&
                       checksum_is_offloaded(skb, udp_of(original, v6)->check, v6);
    if (!draft->offloaded)
        draft->sums.udp = constant_udp_sum(skb, HOOK_TC, original, v6);

    struct walk walk = {.skb = skb, .job = &job};
    bpf_loop(job.mixed ? FORMS * route->count : route->count, v6 ? step_v6 : step_v4, &walk, 0);
    count->tc_publishes++;
    count->unreachable += route->unreachable;
    count->tc_copies += job.sent;
    count->tc_copies_failed += job.failed;
    count->tc_expired += job.expired;
    if (job.device)
        return bpf_redirect(job.device, 0);
    if (!route->receipt)
        return TC_ACT_SHOT;
    if (hand_up(skb, draft, v6, macs, publish))
        return TC_NEXT;
    count->tc_copies_failed++;
    return TC_ACT_SHOT;
}

static __always_inline int tc_publish(struct __sk_buff *skb, bool v6) {
    struct publish publish;
    enum verdict verdict = classify(skb, HOOK_TC, v6, skb->len, &publish);
    if (verdict != SERVE)
        return verdict == REFUSE ? TC_ACT_SHOT : TC_NEXT;
    return tc_serve(skb, &publish, v6);
}
