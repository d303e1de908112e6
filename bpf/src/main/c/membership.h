// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Snoops the IGMP and MLD reports of pods, and hands those about carried groups to the agent.
#pragma once

#include "punt.h"
#include "tc.h"

#define IGMP_V1_REPORT 0x12
#define IGMP_V2_REPORT 0x16
#define IGMP_LEAVE 0x17
#define IGMP_V3_REPORT 0x22
#define MLD_V1_REPORT 131
#define MLD_DONE 132
#define MLD_V2_REPORT 143

#define REPORT_INTERVAL_NS 1000000
#define REPORT_BURST 512

static __always_inline bool is_carried(const void *group, bool v6) {
    struct ip_prefix key = {.prefix_bits = sizeof(struct address) * 8};
    read_address(&key.address, group, v6);
    return bpf_map_lookup_elem(&carried_groups, &key) != NULL;
}

// The start of an IGMP or MLD message.
struct report_header {
    __u8 type;
    __u8 unused[5];
    __be16 records; // in IGMPv3 and MLDv2
};

struct group_record {
    __u8 type;
    __u8 auxiliary_words;
    __be16 sources;
    __u32 group[4];
};

struct record_walk {
    struct __sk_buff *skb;
    __u32 offset;
    __u32 v6;
    // Flags and not counts: the verifier of Linux 6.12 follows a count through every value.
    bool any_carried;
    bool any_other;
};

static long check_record(__u32 index __attribute__((unused)), struct record_walk *walk) {
    struct group_record record = {};
    __u32 address_bytes = walk->v6 ? 16 : 4;
    if (walk->v6 ? !load(walk->skb, HOOK_TC, walk->offset, &record, sizeof(record))
                 : !load(walk->skb, HOOK_TC, walk->offset, &record, 8)) {
        walk->any_other = true;
        return 1;
    }
    if (walk->v6 ? is_carried(record.group, true) : is_carried(record.group, false))
        walk->any_carried = true;
    else
        walk->any_other = true;
    walk->offset +=
        4 + (1 + bpf_ntohs(record.sources)) * address_bytes + 4 * record.auxiliary_words;
    return 0;
}

// Consumes a report unless it also names a group that is not carried, which a bridge may need to
// hear. The older reports name one group each, so none of them can silence another member.
__noinline int snoop_report(struct __sk_buff *skb, __u32 offset, __u32 v6) {
    struct pod_device *pod = entry_at(&pod_devices, skb->ifindex);
    struct report_header header;
    if (!pod || !load(skb, HOOK_TC, offset, &header, sizeof(header)))
        return TC_NEXT;
    struct record_walk walk = {.skb = skb, .offset = offset + sizeof(header), .v6 = v6};
    __u32 records = bpf_ntohs(header.records);
    if (v6 ? header.type == MLD_V1_REPORT || header.type == MLD_DONE
           : header.type == IGMP_V1_REPORT || header.type == IGMP_V2_REPORT ||
                 header.type == IGMP_LEAVE) {
        // The group is then where a record that started here would have it.
        walk.offset = v6 ? offset + 4 : offset;
        records = 1;
    } else if (header.type != (v6 ? MLD_V2_REPORT : IGMP_V3_REPORT)) {
        return TC_NEXT;
    }
    bpf_loop(records, check_record, &walk, 0);
    if (!walk.any_carried)
        return TC_NEXT;
    if (may_punt(&pod->reports_due_ns, REPORT_INTERVAL_NS, REPORT_BURST))
        punt(skb, PUNT_REPORT);
    return walk.any_other ? TC_NEXT : TC_ACT_SHOT;
}
