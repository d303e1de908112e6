// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Writes the agent's publishes into a shared ring. A ring is frozen, so only a program can write
// it. The agent fills the staging map and runs this program, which is attached to nothing.

#include "shared_ring.h"

char LICENSE[] SEC("license") = "GPL";

struct staged_record {
    struct ring_write write;
    __u8 payload[MAX_RECORD_PAYLOAD_BYTES + 1];
};

SHARED_ARRAY(staging, struct staged_record, 1);

// Returns whether the record is written.
SEC("raw_tp")
int kerncast_write(void *ctx __attribute__((unused))) {
    struct staged_record *staged = only_entry(&staging);
    struct shared_ring *ring = staged ? ring_at(staged->write.target.ring) : NULL;
    if (!ring)
        return false;
    void *payload = begin_record(ring, &staged->write);
    if (payload) {
        struct bpf_dynptr source;
        bpf_dynptr_from_mem(staged->payload, sizeof(staged->payload), 0, &source);
        bpf_dynptr_read(payload, staged->write.record.header.payload_bytes, &source, 0, 0);
        commit_record(ring, &staged->write);
    }
    wake_readers(&staged->write.target);
    return payload != NULL;
}
