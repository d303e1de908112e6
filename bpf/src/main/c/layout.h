// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Keys and values shared with Java. LayoutTest compares them with the Java side through BTF.
#pragma once

#include <linux/types.h>

#define MAX_TOPIC_BYTES 128
#define SHORT_NAME_BYTES 32
#define MAX_XDP_DEVICES 16
// The longest message that a program gives another prefix.
#define MAX_REFRAMED_BYTES 9216
// The most copies that a hook makes of one publish. Those into veths share the CPU's backlog, which
// holds 1,000 unless it is tuned.
#define MAX_HOOK_COPIES 768
#define QUEUE_BYTES (8 << 20)
#define BACKLOGS (1 << 17)
#define LINK_BUDGETS 256
#define ROUTE_LINKS 4

struct settings {
    __u16 first_port;
    __u16 port_count;
    __u16 xdp_paused;    // XDP leaves everything to TC
    __u16 declared_only; // a name that is not in the maps does not exist
    __u32 epoch;         // changes after locals or sources have
};

// An IPv4 address fills the first four bytes, and the rest is zero.
struct address {
    __u32 ip_version;
    __u8 bytes[16];
};

struct network {
    __u32 prefix_bits; // counted from the start of struct address
    struct address address;
};

// One network of the list of those that may publish to a topic.
struct publisher {
    __u32 prefix_bits; // counted from the start of list
    __u32 list;
    struct address address;
};

// Padded with spaces, which no name holds.
struct name {
    __u8 bytes[MAX_TOPIC_BYTES];
};

// The same for a name that leaves room for a space. Most do, and hashing takes time.
struct short_name {
    __u8 bytes[SHORT_NAME_BYTES];
};

// What stands before the message in a datagram.
enum framing {
    FORM_NAME,    // "PUBLISH name "
    FORM_CHANNEL, // "PUBLISH @17 "
    FORM_RAW,     // nothing
    FORMS,
};

// Peers get everything; bridges no DELIVER; all others no FORWARD.
enum role {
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

// Only due_ns, subscriber set, used and what follows the padding change while the entry is in use.
struct topic {
    __u64 due_ns;       // when the messages admitted so far would have passed at the limit's rate
    __u64 interval_ns;  // between messages; 0 for no limit
    __u64 tolerance_ns; // how far due_ns may be ahead of the clock
    __u32 subscriberSet;     // index into subscriber sets; 0 if the agent serves it
    __u32 publishers;   // a list in publishers; 0 for anyone
    __u32 used;         // set by each publish, so that the agent evicts idle names first
    __u32 backlog;      // index into backlogs
    struct prefix prefixes[FORMS];
    __u8 name_prefix[144];
    __u8 channel_prefix[16];
    __u8 padding[8];
    __u32 sender; // of the latest publish that a hook copied, and where and when it did
    __u32 cpu;
    __u32 cpu_epoch;
    __u64 publishes;
    __u64 copies; // of XDP's, those that were asked for
    __u64 drops;  // refused publishes, and copies that were not sent
};

// The subscribers of any number of topics. A copy keeps the IP version of its publish, and what a
// peer has relayed goes to fewer destinations.
struct subscriberSet {
    __u32 routes[4]; // indexes into lists, by 2 * IPv6 + relayed; 0 if the agent serves it
};

#define LINK_VETH 1
#define LINK_SPEED_UNKNOWN 2

// A route's load on a device whose ring or speed limits it.
struct route_link {
    __u8 index; // into link_budgets
    __u8 flags;
    __u16 copies; // 0 in an unused entry
    __u32 mbps;   // 0 if only its ring limits it
};

#define ROUTE_HAS_GROUPS 1
#define ROUTE_SPLITS_BATCHES 2 // a device without a qdisc lacks UDP segmentation offload

// Heads a list.
struct route {
    // Not zero if the agent serves further destinations. TC puts the publish into the overflow
    // queue with it, which tells the agent exactly what is left to do.
    __u64 handoffToken;
    __u32 count;           // of the destinations that follow
    __u32 max_frame_bytes; // what the narrowest destination takes
    __u16 forms;           // a bit for each that a destination has
    __u16 flags;
    __u16 fanout;        // index into fanouts; 0 if XDP cannot serve the route
    __u16 unreachable;   // subscribers that get no copy, as their next hop does not answer
    __u64 polled_copies; // those that a NAPI poll on this node takes further, as into a veth
    struct route_link links[ROUTE_LINKS]; // the busiest first
};

#define TRAIT_FORM 0x03
#define TRAIT_ROLE_SHIFT 2
#define TRAIT_ROLE 0x0c
#define TRAIT_GROUP 0x10

// A route's destinations are sorted by device.
struct destination {
    __u8 addresses[32]; // source, then destination, as in the IP header
    __u8 macs[12];      // destination, then source, as in the Ethernet header
    __be16 source_port;
    __be16 port;
    __u32 ifindex;
    __u16 address_sum; // one's complement sums, in the byte order of the wire
    __u16 port_sum;
    __u16 run; // entries from this one on that share its device
    __u8 lane; // the device's cursor, below MAX_XDP_DEVICES
    __u8 traits;
    __u32 lease; // index into leases; 0 for none
};

// Takes the place of the addresses in a destination with TRAIT_GROUP: its members take turns.
struct group {
    __u64 turn;
    __u32 first; // index into lists
    __u32 count;
};

// But for a group's turn, a list never changes while an subscriber set names it.
union entry {
    struct route route;
    struct destination destination;
    struct group group;
};

struct counters {
    __u64 xdp_publishes;
    __u64 xdp_copies;
    __u64 xdp_copies_asked; // above xdp_copies + xdp_expired by those that the kernel left out
    __u64 xdp_expired;
    __u64 tc_publishes;
    __u64 tc_copies;
    __u64 tc_copies_failed;
    __u64 tc_expired;
    __u64 no_subscribers;
    __u64 source_refused;
    __u64 unreachable;
};

// Publishes that a rule or a full queue has stopped.
struct refusals {
    __u64 publisher;
    __u64 rate;
    __u64 unknown_topic;
    __u64 loop;
    __u64 queue_full;
    __u64 spare[11]; // the map is pinned, and so keeps its size
};

// The structs from here on are those of pinned maps.

struct queue_state {
    __u64 agent_until_ns; // until then the hooks expect an agent to drain the queue
    __u64 held_bytes;     // that the agent has read from the ring, and not yet sent
    __u64 held_publishes;
    __u64 seed; // of the hash from a topic's name to its backlog
    __u64 polls_traced;
};

// How much of the queue the topics with one hash have taken and given back, in bytes. Both wrap.
struct backlog {
    __u32 enqueued;
    __u32 sent;
};

// Heads a record of the queue. The topic's name, the deferred endpoints and the payload follow.
struct queued_publish {
    __u64 time_ns;
    __u64 handoffToken;
    __u32 backlog;     // index into backlogs
    __u32 backlog_end; // what its `enqueued` was with this record
    __u32 cpu;         // where and when a hook last made copies of the topic
    __u32 cpu_epoch;
    __u16 payload_bytes;
    __u16 datagram_bytes; // less than the payload's in a batch
    __u16 deferred;       // if not zero, only so many endpoints are still owed a copy
    __u16 udp_sum;        // as in struct shared_sums, for the agent to verify; 0 if it need not
    __u8 name_bytes;
    __u8 prefix_bytes;
    __u8 framing;
    __u8 verb;
    __u32 relayed;
};

struct endpoint {
    __u8 address[16];
    __be16 port;
    __u16 address_bytes;
};

struct cpu_budget {
    __u64 last_copy_ns;
    __u64 busy_napis; // a bit, by its hash, for each whose latest poll left packets behind
    __u32 epoch;      // counts the refills
    __u32 copies;     // made since the last refill
    __u32 poll_ended; // since the last copy
    __u32 unpolled;   // copies that a poll has yet to take further
    __u32 publishes;  // seen in the present poll
    __u8 padding[28];
};

struct link_budget {
    __u64 due_ns;               // when the link will have sent the hooks' copies, at its speed
    __u64 agent_sends_until_ns; // while the agent has datagrams in the device's queue
    __u32 cpu;                  // for a veth's ring: where and when XDP began to fill it
    __u32 cpu_epoch;
    __u32 copies; // in that ring since then
    __u8 padding[36];
};
