// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Writes a publish into the shared rings of its route, from XDP or TC.
#pragma once

#include "classify.h"
#include "destination.h"
#include "shared_ring.h"

// The first bytes of an envelope. Its kind follows, which is from 1 to 6 for a stream's.
#define STREAM_MAGIC bpf_cpu_to_be64(0xc14b4353ff009ef5)
#define LAST_STREAM_KIND 6

struct ring_job {
    struct ring_write write;
    __u64 verb;
    __u32 slot;   // the topic's index
    __u32 first;  // the index of the route's first ring
    __u32 offset; // of the first message in the frame
};

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct ring_job);
} ring_jobs SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, __u32);
    __type(value, struct ring_counters);
} ring_counters SEC(".maps");

// Takes the name or the channel out of the topic's prefix.
__noinline int set_label(struct record *record, const struct topic *topic, __u32 framing) {
    if (!record || !topic)
        return 0;
    record->header.label_bytes = prefix_of(topic, framing).bytes - VERB_BYTES - 1;
    if (framing == FRAMING_CHANNEL) {
        record->label[0] = *(__u64 *)(topic->channel_prefix + VERB_BYTES);
        return 0;
    }
    const __u64 *name = (void *)topic->name_prefix + VERB_BYTES;
    for (int i = 0; i < MAX_TOPIC_BYTES / 8 && i * 8 < record->header.label_bytes; i++)
        record->label[i] = ONCE(name[i]);
    return 0;
}

static __always_inline long write_to_ring(void *ctx, enum hook hook, __u32 number) {
    struct ring_job *job = only_entry(&ring_jobs);
    struct ring_counters *stats = only_entry(&ring_counters);
    if (!job || !stats)
        return 1;
    const struct ring_target *target = entry_at(&destinations, job->first + number);
    struct topic *topic = entry_at(&topics, job->slot);
    if (!target || !topic || !role_accepts_verb(job->verb, target->role))
        return 0;
    struct ring_write *write = &job->write;
    write->target = *target;
    set_label(&write->record, topic, target->framing);
    struct shared_ring *ring = ring_at(target->ring);
    void *payload = ring ? begin_record(ring, write) : NULL;
    __u32 copies = target->count * write->record.header.messages;
    if (payload) {
        load_up_to(ctx, hook, job->offset, payload, write->record.header.payload_bytes,
                   MAX_RECORD_PAYLOAD_BYTES);
        commit_record(ring, write);
        stats->copies += copies;
        __sync_fetch_and_add(&topic->copies, copies);
    } else {
        stats->blocked += copies;
        count_drops(topic, copies);
    }
    wake_readers(target);
    return 0;
}

static long write_frame_to_ring(__u32 number, struct xdp_md **ctx) {
    return write_to_ring(*ctx, HOOK_XDP, number);
}

static long write_skb_to_ring(__u32 number, struct __sk_buff **skb) {
    return write_to_ring(*skb, HOOK_TC, number);
}

static __always_inline int write_job(void *ctx, enum hook hook, __u32 rings) {
    struct ring_job *job = only_entry(&ring_jobs);
    if (!job)
        return 0;
    struct {
        __u64 magic;
        __u8 kind;
    } __attribute__((packed, aligned(8))) start;
    struct record_header *header = &job->write.record.header;
    if (header->payload_bytes > 8 && load(ctx, hook, job->offset, &start, 9) &&
        start.magic == STREAM_MAGIC && (__u8)(start.kind - 1) < LAST_STREAM_KIND)
        header->flags |= RECORD_STREAM;
    bpf_loop(rings, hook == HOOK_XDP ? (void *)write_frame_to_ring : (void *)write_skb_to_ring,
             &ctx, 0);
    return 0;
}

// Global functions, so that the loop is verified once and not for every state of the caller.
__noinline int write_frame_job(struct xdp_md *ctx, __u32 rings) {
    return write_job(ctx, HOOK_XDP, rings);
}

__noinline int write_skb_job(struct __sk_buff *skb, __u32 rings) {
    return write_job(skb, HOOK_TC, rings);
}

// Call before the frame is changed. A batch becomes one record, with its prefixes as the gaps.
static __always_inline void write_to_rings(void *ctx, enum hook hook, struct publish *publish,
                                           bool v6) {
    const struct route *route = publish->route;
    struct ring_job *job = route->rings ? only_entry(&ring_jobs) : NULL;
    if (!job)
        return;
    __u32 prefix = prefix_of(publish->topic, publish->framing).bytes;
    __u32 bytes = admitted_bytes(publish, v6);
    struct record_header *header = &job->write.record.header;
    // An empty message may lack the space before it.
    header->payload_bytes = bytes > prefix ? bytes - prefix : 0;
    header->stride = bytes > prefix ? publish->datagram_bytes : prefix;
    header->gap = prefix;
    header->messages = publish->datagrams;
    header->flags = publish->verb == VERB_FORWARD ? RECORD_FORWARD : 0;
    job->verb = verb_bits(publish->verb);
    job->slot = publish->slot;
    job->first = publish->first + route->count;
    job->offset = payload_offset(v6) + prefix;
    if (hook == HOOK_XDP)
        write_frame_job(ctx, route->rings);
    else
        write_skb_job(ctx, route->rings);
}
