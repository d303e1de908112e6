// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Resolves an entry of a route to the destination that gets the copy.
#pragma once

#include "lookup.h"

static __always_inline __u32 framing_of(const struct destination *to) {
    return to->flags & DEST_FRAMING_MASK;
}

static __always_inline __u32 role_of(const struct destination *to) {
    return (to->flags & DEST_ROLE_MASK) >> DEST_ROLE_SHIFT;
}

static __always_inline bool role_accepts_verb(__u64 verb, __u32 role) {
    return verb == PUBLISH_BITS || role != (verb == DELIVER_BITS ? ROLE_BRIDGE : ROLE_PLAIN);
}

static __always_inline const void *target_address(const struct destination *to, bool v6) {
    return to->addresses + (v6 ? 16 : 4);
}

// For XDP: the entry itself or, for a group, its next member in round-robin order.
static __always_inline struct destination *pick_destination(struct destination *entry) {
    if (!(entry->flags & DEST_IS_GROUP))
        return entry;
    struct group *group = (struct group *)entry;
    return entry_at(&destinations,
                    group->first + __sync_fetch_and_add(&group->round_robin, 1) % group->count);
}

// The agent removes an expired subscription. This check ends it even while no agent runs.
static __always_inline bool lease_expired(const struct destination *to) {
    __u32 lease = to->lease;
    if (!lease)
        return false;
    __u64 *end = entry_at(&leases, lease);
    return end && *end < bpf_ktime_get_coarse_ns();
}
