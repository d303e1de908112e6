// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Keys and values shared with Java. LayoutTest compares them with the Java side through BTF.
#pragma once

#include <linux/types.h>

#define MAX_TOPIC_BYTES 128
#define MAX_XDP_DEVICES 16

struct settings {
    __u16 first_port;
    __u16 port_count;
    __u32 xdp_paused; // XDP leaves everything to TC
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

// A topic has up to four routes: a copy keeps the IP version of its publish, and what a peer has
// relayed goes to fewer destinations.
struct route_key {
    __u8 name[MAX_TOPIC_BYTES];
    __u16 name_bytes;
    __u8 ip_version;
    __u8 relayed;
};

struct route {
    // Not zero if the agent serves further destinations. TC writes it over the verb of the
    // publish that it hands up, which tells the agent exactly what is left to do.
    __u64 receipt;
    __u32 first; // index into destinations
    __u32 count;
    __u32 max_frame_bytes; // what the narrowest destination takes
    __u16 fanout;          // index into fanouts; 0 if XDP cannot serve the route
    __u16 unreachable;     // subscribers that get no copy, as their next hop does not answer
};

// Entries are sorted by device, and never change while a route names them.
struct destination {
    __u8 addresses[32]; // source, then destination, as in the IP header
    __u8 macs[12];      // destination, then source, as in the Ethernet header
    __be16 source_port;
    __be16 port;
    __u32 ifindex;
    __u16 address_sum; // one's complement sums, in the byte order of the wire
    __u16 port_sum;
    __u16 run;   // entries from this one on that share its device
    __u16 lane;  // the device's cursor, below MAX_XDP_DEVICES
    __u32 lease; // index into leases; 0 for none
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
