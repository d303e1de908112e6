// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// From an entry of a route to the one who gets the copy.
#pragma once

#include "maps.h"

static __always_inline __u32 form_of(const struct destination *to) {
    return to->traits & TRAIT_FORM;
}

static __always_inline __u32 role_of(const struct destination *to) {
    return (to->traits & TRAIT_ROLE) >> TRAIT_ROLE_SHIFT;
}

// The entry itself or, of a group, the member whose turn it is.
static __always_inline struct destination *receiver_of(struct destination *entry) {
    if (!(entry->traits & TRAIT_GROUP))
        return entry;
    struct group *group = (struct group *)entry;
    return entry_at(&lists, group->first + __sync_fetch_and_add(&group->turn, 1) % group->count);
}

// The agent removes a lapsed subscription; this is for when there is no agent.
static __always_inline bool has_lapsed(const struct destination *to) {
    __u32 lease = to->lease;
    if (!lease)
        return false;
    __u64 *end = entry_at(&leases, lease);
    return end && *end < bpf_ktime_get_coarse_ns();
}
