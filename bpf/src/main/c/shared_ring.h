// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Appends a record to a shared ring, and wakes its sleeping readers. Any number of CPUs may write.
#pragma once

#include "shared_ring_maps.h"

// Each failure means that another CPU has succeeded meanwhile.
#define RESERVE_TRIES 32

// A record that is being written.
struct ring_write {
    struct record record;
    struct ring_target target;
    __u64 start; // its cursor
};

static __always_inline struct shared_ring *ring_at(__u32 index) {
    void *ring = entry_at(&shared_rings, index);
    return ring ? only_entry(ring) : NULL;
}

static __always_inline __u32 quarter_of(__u64 cursor) {
    return cursor % RING_UNITS / (RING_UNITS / RING_QUARTERS);
}

static __always_inline __u32 payload_start(const struct record_header *header) {
    return sizeof(*header) + ((header->label_bytes + 7) & ~7);
}

static __always_inline struct record *record_at(struct shared_ring *ring, __u64 cursor) {
    return (void *)&ring->records[cursor % RING_UNITS * RING_UNIT_BYTES];
}

// Reserves the record's units, unless that could lap a writer that has not finished. Such a writer,
// for instance on a virtual CPU that was paused, would later tear the newer records.
__noinline int reserve_record(struct shared_ring *ring, struct ring_write *write) {
    if (!ring || !write)
        return false;
    struct record_header *header = &write->record.header;
    __u64 counted = header->flags & RECORD_STREAM ? 0 : header->messages * CURSOR_MESSAGE;
    __u64 size = counted + (payload_start(header) + header->payload_bytes + RING_UNIT_BYTES - 1) /
                               RING_UNIT_BYTES;
    for (int i = 0; i < RESERVE_TRIES; i++) {
        __u64 head = ONCE(ring->head);
        __u32 *writers = &ring->writers[quarter_of(head)];
        __sync_fetch_and_add(writers, 1);
        if (!ONCE(ring->writers[(quarter_of(head) + 1) % RING_QUARTERS]) &&
            __sync_val_compare_and_swap(&ring->head, head, head + size) == head) {
            write->start = head;
            header->end = head + size;
            return true;
        }
        __sync_fetch_and_add(writers, -1);
    }
    // This tells the readers how many messages they have missed.
    __sync_fetch_and_add(&ring->head, counted);
    return false;
}

__noinline int write_header(struct record *to, const struct record *from) {
    if (!to || !from)
        return 0;
    to->header = from->header;
    for (int i = 0; i < MAX_TOPIC_BYTES / 8 && i * 8 < from->header.label_bytes; i++)
        to->label[i] = ONCE(from->label[i]);
    return 0;
}

// Returns where the payload goes, or NULL. The caller must then call commit_record.
static __always_inline void *begin_record(struct shared_ring *ring, struct ring_write *write) {
    write->record.header.readers[0] = write->target.readers[0];
    write->record.header.readers[1] = write->target.readers[1];
    if (!reserve_record(ring, write))
        return NULL;
    struct record *record = record_at(ring, write->start);
    write_header(record, &write->record);
    return (void *)record + payload_start(&write->record.header);
}

struct sleepers {
    __u64 left;
    __u32 first_doorbell;
};

static long ring_next_doorbell(__u32 index __attribute__((unused)), struct sleepers *sleepers) {
    __u64 left = sleepers->left;
    if (!left)
        return 1;
    sleepers->left = left & (left - 1);
    void *doorbell = entry_at(&doorbells, sleepers->first_doorbell + __builtin_ctzll(left));
    if (doorbell && !bpf_ringbuf_query(doorbell, BPF_RB_AVAIL_DATA))
        bpf_ringbuf_output(doorbell, &left, sizeof(left), BPF_RB_FORCE_WAKEUP);
    return 0;
}

__noinline int ring_doorbells(__u64 slots, __u32 first_doorbell) {
    struct sleepers sleepers = {.left = slots, .first_doorbell = first_doorbell};
    bpf_loop(64, ring_next_doorbell, &sleepers, 0);
    return 0;
}

static __always_inline void commit_record(struct shared_ring *ring, struct ring_write *write) {
    // The exchange is a full barrier: a reader that has emptied its doorbell either sees the commit
    // or has the doorbell rung.
    __sync_lock_test_and_set(&ring->commits[write->start % RING_UNITS], write->record.header.end);
    __sync_fetch_and_add(&ring->writers[quarter_of(write->start)], -1);
}

static __always_inline void wake_readers(const struct ring_target *target) {
    if (target->sleepers[0])
        ring_doorbells(target->sleepers[0], target->ring * RING_SLOTS);
    if (target->sleepers[1])
        ring_doorbells(target->sleepers[1], target->ring * RING_SLOTS + 64);
}
