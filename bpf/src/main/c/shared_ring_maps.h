// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The shared rings and their doorbells. Readers map both, so docs/shared-memory-protocol.md
// specifies these layouts, and they must not change. SharedRingMaps.java creates the maps.
#pragma once

#include "map_helpers.h"

#define MAX_SHARED_RINGS 256
#define RING_SLOTS 128
#define RING_UNIT_BYTES 128
#define RING_UNITS 32768
#define RING_QUARTERS 4
#define MAX_RECORD_PAYLOAD_BYTES 65535
// A record never wraps around. One that starts near the end runs on into these bytes.
#define RING_SPILL_BYTES (17 * 4096)

#define RECORD_FORWARD 1 // its verb is FORWARD, and not PUBLISH
#define RECORD_STREAM 2  // its messages belong to a stream, and the cursor does not count them

// A cursor counts plain messages in its upper half and units in its lower half, so that one atomic
// operation advances both.
#define CURSOR_MESSAGE (1ull << 32)

// The label follows, padded to eight bytes, and then the payload.
struct record_header {
    __u64 end; // the cursor after this record
    __u64 readers[RING_SLOTS / 64];
    __u16 payload_bytes;
    __u16 stride; // from the start of one message to the start of the next
    __u8 gap;     // the bytes between two messages
    __u8 messages;
    __u8 flags;
    __u8 label_bytes;
};

struct record {
    struct record_header header;
    __u64 label[MAX_TOPIC_BYTES / 8];
};

struct shared_ring {
    __u64 head; // the cursor after the last record that is reserved
    __u8 head_padding[120];
    __u32 writers[RING_QUARTERS]; // those at work on a record that starts in each quarter
    __u8 writers_padding[3952];
    // For each unit, the end of the latest record that started there and is complete. These are
    // apart from the records, where an old payload could pass for one.
    __u64 commits[RING_UNITS];
    __u8 records[RING_UNITS * RING_UNIT_BYTES + RING_SPILL_BYTES];
};

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
    __uint(max_entries, MAX_SHARED_RINGS);
    __type(key, __u32);
    __array(
        values, struct {
            __uint(type, BPF_MAP_TYPE_ARRAY);
            __uint(map_flags, BPF_F_MMAPABLE);
            __uint(max_entries, 1);
            __uint(key_size, sizeof(__u32));
            __uint(value_size, sizeof(struct shared_ring));
        });
} shared_rings SEC(".maps");

// One for each slot of each ring. A doorbell is rung while it is not empty, and only its own reader
// can empty it.
struct {
    __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
    __uint(max_entries, MAX_SHARED_RINGS *RING_SLOTS);
    __type(key, __u32);
    __array(
        values, struct {
            __uint(type, BPF_MAP_TYPE_RINGBUF);
            __uint(max_entries, 65536); // a multiple of any page size
        });
} doorbells SEC(".maps");
