// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Picks the member of a group that gets a publish, if any. Selection.java does the same.
#pragma once

#include "access.h"
#include "destination.h"

static __always_inline __u64 mix(__u64 hash, __u32 word) {
    hash = (hash ^ word) * 0x9e3779b97f4a7c15ull;
    return hash ^ hash >> 32;
}

static __always_inline __u64 mix_address(__u64 hash, const __u32 *words, bool v6) {
    hash = mix(hash, words[0]);
    return v6 ? mix(mix(mix(hash, words[1]), words[2]), words[3]) : hash;
}

struct rendezvous {
    __u64 sender_hash;
    __u64 best_weight;
    __u32 first;
    __u32 best;
};

// Rendezvous hashing: the member with the highest hash of sender and member wins. So every node
// picks the same one, and a sender moves only when its own member leaves or a new one beats it.
static long weigh_member(__u32 number, struct rendezvous *search) {
    const struct destination *member = entry_at(&destinations, search->first + number);
    if (!member)
        return 1;
    __u64 weight = member->flags & DEST_IS_V6
                       ? mix_address(search->sender_hash, target_address(member, true), true)
                       : mix_address(search->sender_hash, target_address(member, false), false);
    weight = mix(mix(weight, bpf_ntohs(member->port)), 0);
    if (weight >= search->best_weight) {
        search->best_weight = weight;
        search->best = search->first + number;
    }
    return 0;
}

// Returns the member's index into destinations, or 0 if the group does not want the publish.
__noinline __u32 select_member(__u32 index, const __u32 (*sender)[4], __u32 v6) {
    struct group *group = entry_at(&destinations, index);
    if (!group || !sender)
        return 0;
    if (group->senders &&
        !(v6 ? is_listed(group->senders, sender, true) : is_listed(group->senders, sender, false)))
        return 0;
    __u64 turn = __sync_fetch_and_add(&group->round_robin, 1);
    if (turn % group->sample_one_in)
        return 0;
    if (!group->by_sender)
        return group->first + turn / group->sample_one_in % group->count;
    struct rendezvous search = {.sender_hash = mix_address(0, *sender, v6), .first = group->first};
    bpf_loop(group->count, weigh_member, &search, 0);
    return search.best;
}
