// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// The map keys and values that the programs share with Java. LayoutTest checks through BTF that
// both sides lay them out alike.
#pragma once

#include <linux/types.h>

#define MAX_TOPIC_BYTES 128
#define SHORT_NAME_BYTES 32
#define MAX_XDP_DEVICES 16
// The longest message that a program reframes.
#define MAX_REFRAMED_BYTES 9216
// The most copies that a hook makes of one publish. Copies into veths share the CPU's backlog
// queue, which holds 1,000 packets by default.
#define MAX_HOOK_COPIES 768
#define QUEUE_BYTES (8 << 20)
#define BACKLOGS (1 << 17)
#define LINK_BUDGETS 256
#define ROUTE_LINKS 4
#define FILTERED_ENDPOINTS 4096

struct settings {
    __u16 first_port;
    __u16 port_count;
    __u16 xdp_paused;    // XDP leaves everything to TC
    __u16 declared_only; // a name that is not in the maps does not exist
    __u32 epoch;         // incremented after a map of addresses has changed
    __u32 copy_mark;     // the skb mark by which the CNI knows the node's own traffic; 0 for none
};

// An IPv4 address fills the first four bytes, and the rest is zero.
struct address {
    __u32 ip_version;
    __u8 bytes[16];
};

struct ip_prefix {
    __u32 prefix_bits; // counted from the start of struct address
    struct address address;
};

// One network on a list, such as a topic's allowPublish or the sources behind a device.
struct listed_prefix {
    __u32 prefix_bits; // counted from the start of list
    __u32 list;
    struct address address;
};

// A topic name, padded with spaces. A name cannot contain a space.
struct long_name {
    __u8 bytes[MAX_TOPIC_BYTES];
};

// The key of a name under 32 bytes. Most names are that short, and a short key hashes faster.
struct short_name {
    __u8 bytes[SHORT_NAME_BYTES];
};

// The prefix that precedes the message in a datagram.
enum framing {
    FRAMING_NAME,    // "PUBLISH name "
    FRAMING_CHANNEL, // "PUBLISH @17 "
    FRAMING_RAW,     // nothing
    FRAMING_COUNT,
};

// Decides which verbs a destination gets. A peer gets all of them, a bridge all but DELIVER, and a
// plain subscriber all but FORWARD.
enum subscriber_role {
    ROLE_PLAIN,
    ROLE_BRIDGE,
    ROLE_PEER,
};

enum verb {
    VERB_PUBLISH,
    VERB_DELIVER,
    VERB_FORWARD,
    VERB_NONE,
};

struct prefix {
    __u16 bytes;
    __u16 sum;
};

// A topic's rules, prefixes and counters. While an entry is in use, only due_ns, subscriber_set,
// used and the fields from from_pod on change.
struct topic {
    __u64 due_ns;         // when the messages admitted so far would have passed at the limit's rate
    __u64 interval_ns;    // between messages; 0 for no limit
    __u64 tolerance_ns;   // how far due_ns may be ahead of the clock
    __u32 subscriber_set; // index into subscriber_sets; 0 if the agent serves the topic
    __u32 publishers;     // the number of a list in prefix_lists; 0 allows anyone
    __u32 used;           // set by each publish, so that the agent evicts idle names first
    __u32 backlog;        // index into backlogs
    struct prefix prefixes[FRAMING_COUNT];
    __u8 name_prefix[140];
    __u8 channel_prefix[16];
    __u32 upstreams; // the number of a list in prefix_lists; 0 for none
    __u8 kept_tos;   // the bits of a publish's traffic class that its copies keep
    __u8 added_tos;
    __u16 mirrors; // its port belongs to an application, which must get each datagram too

    __u32 from_pod; // set by a publish from a pod, which XDP never serves
    __u32 sender;   // the sender, CPU and CPU epoch of the latest publish that a hook copied
    __u32 cpu;
    __u32 cpu_epoch;
    __u64 publishes;
    __u64 copies; // XDP counts the copies that it asked for
    __u64 drops;  // refused publishes, and copies that were not sent
};

// The subscribers that any number of topics share. There is a route for each IP version, since a
// copy keeps the version of its publish, and another for publishes that a peer has relayed, which
// go to fewer destinations.
struct subscriber_set {
    __u32 routes[4]; // into destinations, by 2 * IPv6 + relayed; 0 if the agent serves it
};

#define LINK_VETH 1
#define LINK_SPEED_UNKNOWN 2
#define LINK_NIC 4

// The load that a route puts on one device whose ring or speed is a limit.
struct route_link {
    __u8 index; // into link_budgets
    __u8 flags;
    __u16 copies; // 0 in an unused entry
    __u32 mbps;   // 0 if only its ring limits it
};

#define ROUTE_PER_DATAGRAM 1   // it has groups or tunnels, which take no batch whole
#define ROUTE_SPLITS_BATCHES 2 // a device without a qdisc lacks UDP segmentation offload
#define ROUTE_SHAPED 4 // a device has a tbf qdisc, which can drop part of a batch unreported
#define ROUTE_NEEDS_SENDER                                                                         \
    8 // some copy depends on the sender, so the overflow queue must record it

// The header of a destination list.
struct route {
    // Nonzero if the agent serves further destinations. TC then queues the publish with this token,
    // which tells the agent exactly which copies are still to be sent.
    __u64 handoff_token;
    __u32 count;           // of the destinations that follow
    __u32 max_frame_bytes; // by the smallest MTU among the destinations
    __u16 framings;        // a bit for each framing that a destination uses
    __u16 flags;
    __u16 devmap;        // index into devmaps; 0 if XDP cannot serve the route
    __u16 unreachable;   // subscribers that get no copy, as their next hop does not answer
    __u32 polled_copies; // copies that a NAPI poll on this node consumes, as on a veth
    __u32 rings;         // the ring targets that follow the destinations
    struct route_link links[ROUTE_LINKS]; // the busiest first
};

#define DEST_FRAMING_MASK 0x03
#define DEST_ROLE_SHIFT 2
#define DEST_ROLE_MASK 0x0c
#define DEST_IS_GROUP 0x10
#define DEST_IS_V6 0x20
#define DEST_KEEPS_SENDER 0x40 // its own source address and port are zero
#define DEST_TUNNELED 0x80     // the copy travels inside a datagram to a peer

// Everything needed to address one copy. A route's destinations are sorted by device.
struct destination {
    __u8 addresses[32]; // source, then destination, as in the IP header
    __u8 macs[12];      // destination, then source, as in the Ethernet header; see struct tunneled
    __be16 source_port;
    __be16 port;
    __u32 ifindex;
    __u16 address_sum; // one's complement sums, in the byte order of the wire
    __u16 port_sum;
    __u16 run_length;  // entries from this one on that share its device
    __u8 cursor_index; // the device's place in struct xdp_cursors
    __u8 flags;
    __u32 lease; // index into leases; 0 for none
};

// A group, of which at most one member gets each publish. It overlays the addresses of a
// destination that has DEST_IS_GROUP. XDP serves only groups that take every publish in turn.
struct group {
    __u64 round_robin; // counts the publishes that pass `senders`
    __u32 first;       // index into destinations
    __u32 count;
    __u32 senders; // the number of a list in prefix_lists; 0 for anyone
    __u32 sample_one_in;
    __u64 by_sender; // the sender's address picks the member
};

// Overlays a destination that has DEST_TUNNELED, which needs no Ethernet addresses of its own.
struct tunneled {
    __u8 addresses[32];
    __u32 peer; // the index of the destination that addresses the outer datagram
};

// The readers of one shared ring that get a publish, with a bit for each reader's slot.
struct ring_target {
    __u64 readers[2];
    __u64 sleepers[2]; // the readers that wait at their doorbell
    __u32 ring;        // index into shared_rings
    __u16 count;       // of the readers
    __u8 framing;      // decides whether the record's label is the name or the channel
    __u8 role;
};

// An entry of the destinations map. While a subscriber set points to a list, nothing in the list
// changes except a group's round-robin counter.
union list_entry {
    struct route route;
    struct destination destination;
    struct group group;
    struct tunneled tunneled;
    struct ring_target ring_target;
};

struct counters {
    __u64 xdp_publishes;
    __u64 xdp_copies;
    __u64 xdp_copies_asked; // less xdp_copies and xdp_expired: the copies that were lost
    __u64 xdp_expired;
    __u64 tc_publishes;
    __u64 tc_copies;
    __u64 tc_copies_failed;
    __u64 tc_expired;
    __u64 no_subscribers;
    __u64 source_refused;
    __u64 unreachable;
};

// Publishes that a rule or a full queue has stopped, and copies that a driver has refused.
struct refusals {
    __u64 publisher;
    __u64 rate;
    __u64 unknown_topic;
    __u64 loop;
    __u64 queue_full;
    __u64 xdp_driver;
    __u64 unknown_pod;
    __u64 spare[9]; // the map is pinned, and so keeps its size
};

// The structs below belong to pinned maps, so their layouts must not change.

// Copies for the readers of shared rings.
struct ring_counters {
    __u64 copies;
    __u64 blocked;
};

struct queue_state {
    __u64 agent_until_ns; // until then the hooks expect an agent to drain the queue
    __u64 held_bytes;     // that the agent has read from the ring, and not yet sent
    __u64 held_publishes;
    __u64 seed; // of the hash from a topic's name to its backlog
    __u64 polls_traced;
};

// The bytes that the topics with one hash have put into the queue, and the bytes that the agent has
// sent. The backlog is empty when the two are equal. Both wrap around.
struct backlog {
    __u32 enqueued;
    __u32 sent;
};

#define QUEUED_HAS_SENDER 1
#define QUEUED_IP_PACKET 2 // the payload is a multicast packet, from its IP header on

// The header of a record in the overflow queue. The topic's name, the deferred endpoints, the
// sender if the flags say so, and the payload follow.
struct queued_publish {
    __u64 time_ns;
    __u64 handoff_token;
    __u32 backlog;     // index into backlogs
    __u32 backlog_end; // the backlog's `enqueued`, including this record
    __u32 cpu;         // where and when a hook last made copies of the topic
    __u32 cpu_epoch;
    __u16 payload_bytes;
    __u16 datagram_bytes; // less than the payload's in a batch
    __u16 deferred;       // if nonzero, only this many listed endpoints still need a copy
    __u16 udp_sum;        // as in struct shared_sums, for the agent to verify; 0 if it need not
    __u8 name_bytes;
    __u8 prefix_bytes;
    __u8 framing;
    __u8 verb;
    __u8 relayed;
    __u8 flags;
    __u8 hops; // how far below COPY_TTL the copies' TTL starts
    __u8 tos;
};

// A member of a multicast group, or a pod that sends to one, has its device's index for an address.
struct endpoint {
    __u8 address[16];
    __be16 port;
    __u16 address_bytes;
} __attribute__((aligned(4)));

struct cpu_budget {
    __u64 last_copy_ns;
    __u64 busy_napis;     // a bit, by hash, for each NAPI whose latest poll left packets behind
    __u32 epoch;          // counts the refills
    __u32 copies;         // made since the last refill
    __u32 poll_ended;     // since the last copy
    __u32 unpolled;       // copies that no poll has consumed yet
    __u32 publishes;      // seen in the present poll
    __u32 xdp_redirected; // copies that XDP has addressed, and whose fate is not yet traced
    __u32 xdp_returned;   // the same for XDP_TX
    __u8 padding[20];
};

struct link_budget {
    __u64 due_ns;               // when the link will have sent the hooks' copies, at its speed
    __u64 agent_sends_until_ns; // while the agent has datagrams in the device's queue
    __u32 cpu;                  // for a veth's ring: where and when XDP began to fill it
    __u32 cpu_epoch;
    __u32 copies; // in that ring since then
    __u8 padding[36];
};
