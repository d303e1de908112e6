// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Puts what a hook cannot send into the overflow queue, which the agent drains.
#pragma once

#include "budget.h"
#include "classify.h"

#define MAX_PAYLOAD_CHUNKS (65536 / MAX_REFRAMED_BYTES + 1)

// The kernel's own header of each record.
#define RINGBUF_HEADER_BYTES 8

// The destinations whose device has refused a copy of the present publish.
struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct endpoint[MAX_HOOK_COPIES]);
} deferred SEC(".maps");

static __always_inline bool write_up_to(struct bpf_dynptr *to, __u32 offset, void *from,
                                        __u64 bytes, __u64 capacity) {
    return length_in_range(&bytes, capacity) && bpf_dynptr_write(to, offset, from, bytes, 0) == 0;
}

// A record's size is known only at run time, so the payload cannot be loaded straight into it.
static __always_inline bool write_payload(void *ctx, enum hook hook, struct bpf_dynptr *to,
                                          __u32 to_offset, __u32 from_offset, __u32 bytes) {
    void *chunk = only_entry(&scratch);
    if (!chunk)
        return false;
    for (__u32 i = 0, done = 0; i < MAX_PAYLOAD_CHUNKS && done < bytes;
         i++, done += MAX_REFRAMED_BYTES) {
        __u32 next = bytes - done < MAX_REFRAMED_BYTES ? bytes - done : MAX_REFRAMED_BYTES;
        if (!load_up_to(ctx, hook, from_offset + done, chunk, next, MAX_REFRAMED_BYTES) ||
            !write_up_to(to, to_offset + done, chunk, next, MAX_REFRAMED_BYTES))
            return false;
    }
    return true;
}

// A topic may hold as many bytes as are still free, so one flooded topic takes at most half of the
// queue. TopicScheduler.hasShare applies the same rule to the socket path.
static __always_inline bool has_share(const struct backlog *backlog, __u32 bytes) {
    const struct queue_state *state = only_entry(&queue_state);
    if (!state)
        return false;
    __u64 used = bpf_ringbuf_query(&queue, BPF_RB_AVAIL_DATA) + ONCE(state->held_bytes);
    __u32 sent = ONCE(backlog->sent);
    return used + (ONCE(backlog->enqueued) - sent) + 2 * bytes <= QUEUE_BYTES;
}

static __always_inline bool write_record(void *ctx, enum hook hook, struct queued_publish *head,
                                         __u32 slot, __u32 offset, struct endpoint *sender) {
    struct topic *topic = entry_at(&topics, slot);
    void *endpoints = only_entry(&deferred);
    if (!head || !topic || !endpoints)
        return false;
    // A record with a handoff token uses the next backlog, so that it does not make the hooks queue
    // the topic's later publishes. A topic that hashes to that backlog shares it, like any
    // collision.
    head->backlog = (topic->backlog + (head->handoff_token != 0)) % BACKLOGS;
    head->name_bytes = topic->prefixes[FRAMING_NAME].bytes - VERB_BYTES - 1;
    __u32 endpoints_at = sizeof(*head) + head->name_bytes;
    __u32 endpoint_bytes = head->deferred * sizeof(struct endpoint);
    __u32 sender_at = endpoints_at + endpoint_bytes;
    __u32 payload_at = sender_at + (sender ? sizeof(*sender) : 0);
    head->flags |= sender ? QUEUED_HAS_SENDER : 0;
    __u32 bytes = payload_at + head->payload_bytes;
    __u32 charged = (RINGBUF_HEADER_BYTES + bytes + 7) & ~7;
    struct backlog *backlog = entry_at(&backlogs, head->backlog);
    if (!backlog || !has_share(backlog, charged))
        return false;

    struct bpf_dynptr record;
    if (bpf_ringbuf_reserve_dynptr(&queue, bytes, 0, &record) ||
        !write_up_to(&record, sizeof(*head), topic->name_prefix + VERB_BYTES, head->name_bytes,
                     MAX_TOPIC_BYTES) ||
        (endpoint_bytes && !write_up_to(&record, endpoints_at, endpoints, endpoint_bytes,
                                        MAX_HOOK_COPIES * sizeof(struct endpoint))) ||
        (sender && bpf_dynptr_write(&record, sender_at, sender, sizeof(*sender), 0)) ||
        !write_payload(ctx, hook, &record, payload_at, offset, head->payload_bytes)) {
        bpf_ringbuf_discard_dynptr(&record, 0);
        return false;
    }
    head->time_ns = bpf_ktime_get_ns();
    head->cpu = topic->cpu;
    head->cpu_epoch = topic->cpu_epoch;
    head->backlog_end = __sync_add_and_fetch(&backlog->enqueued, charged);
    bpf_dynptr_write(&record, 0, head, sizeof(*head), 0);
    bpf_ringbuf_submit_dynptr(&record, 0);
    return true;
}

__noinline int enqueue_frame(struct xdp_md *ctx, struct queued_publish *head, __u32 slot,
                             __u32 offset) {
    return write_record(ctx, HOOK_XDP, head, slot, offset, NULL);
}

// The sender is NULL unless a copy depends on it.
__noinline int enqueue_skb(struct __sk_buff *skb, struct queued_publish *head, __u32 slot,
                           __u32 offset, struct endpoint *sender) {
    return write_record(skb, HOOK_TC, head, slot, offset, sender);
}

static __always_inline void count_queue_full(struct publish *publish) {
    COUNT_REFUSAL(queue_full, publish->datagrams);
    count_drops(publish->topic, publish->datagrams);
}

// Builds the record header for a publish whose datagrams have this framing and total size.
static __always_inline struct queued_publish header_for(struct publish *publish, bool v6,
                                                        __u32 framing, __u32 bytes, __u16 udp_sum) {
    return (struct queued_publish){
        .payload_bytes = bytes,
        .datagram_bytes = publish->datagrams > 1 ? publish->datagram_bytes : bytes,
        .udp_sum = udp_sum,
        .prefix_bytes = prefix_of(publish->topic, framing).bytes,
        .framing = framing,
        .verb = publish->verb,
        .relayed = publish->relayed,
        .hops = publish->hops,
        .tos = copy_tos(publish, v6),
    };
}

// Leaves all of the publish's copies to the agent, or drops and counts the publish.
static __always_inline void enqueue_whole(void *ctx, enum hook hook, struct publish *publish,
                                          bool v6, struct endpoint *sender) {
    __u32 bytes = payload_bytes(&publish->headers, v6);

    bool checked = bytes > publish->datagram_bytes || checksum_looks_partial(&publish->headers, v6);
    struct queued_publish head =
        header_for(publish, v6, publish->framing, admitted_bytes(publish, v6),
                   checked ? 0 : sender_udp_sum(&publish->headers, v6));
    if (hook == HOOK_XDP ? !enqueue_frame(ctx, &head, publish->slot, payload_offset(v6))
                         : !enqueue_skb(ctx, &head, publish->slot, payload_offset(v6), sender))
        count_queue_full(publish);
}

static __always_inline bool may_copy_now(struct publish *publish, enum hook hook, bool v6) {
    struct budget_request request = {
        .route = publish->first - 1,
        .slot = publish->slot,
        .sender = addresses_of(&publish->headers, v6)[v6 ? 3 : 0] ^
                  fibonacci_hash(udp_of(&publish->headers, v6)->source),
        .datagrams = publish->datagrams,
        .frame_bytes = payload_offset(v6) + publish->datagram_bytes,
        .by_xdp = hook == HOOK_XDP,
    };
    return take_budget(&request);
}
