// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Reads the start of a framed datagram, and finds its topic by name or by channel.
#pragma once

#include "maps.h"
#include "packet.h"

#define PUBLISH_BITS bpf_cpu_to_be64(0x5055424c49534820) // "PUBLISH "
#define DELIVER_BITS bpf_cpu_to_be64(0x44454c4956455220) // "DELIVER "
#define FORWARD_BITS bpf_cpu_to_be64(0x464f525741524420) // "FORWARD "

#define MAX_CHANNEL_DIGITS 5

static __always_inline enum verb verb_of(void *ctx, enum hook hook, union headers *headers,
                                         bool v6) {
    __u64 bits;
    if (payload_bytes(headers, v6) <= VERB_BYTES ||
        !load(ctx, hook, payload_offset(v6), &bits, sizeof(bits)))
        return VERB_NONE;
    return bits == PUBLISH_BITS   ? VERB_PUBLISH
           : bits == DELIVER_BITS ? VERB_DELIVER
           : bits == FORWARD_BITS ? VERB_FORWARD
                                  : VERB_NONE;
}

static __always_inline __u64 verb_bits(enum verb verb) {
    return verb == VERB_PUBLISH ? PUBLISH_BITS : verb == VERB_DELIVER ? DELIVER_BITS : FORWARD_BITS;
}

// What follows the verb: the longest name, and the space after it.
struct opening {
    __u8 bytes[MAX_TOPIC_BYTES + 8];
} __attribute__((aligned(8)));

// The offset of the first space; more than MAX_TOPIC_BYTES if there is none. A global function is
// verified once, where an inlined loop would have the rest of the program verified for each exit.
__noinline int first_space(const struct opening *opening) {
    if (!opening)
        return 0;
    for (int i = 0; i <= MAX_TOPIC_BYTES; i++)
        if (opening->bytes[i] == ' ')
            return i;
    return MAX_TOPIC_BYTES + 1;
}

// The number after the @, or 0. Leading zeros are refused, so a channel has one spelling.
__noinline int channel_number(const struct opening *opening) {
    if (!opening || opening->bytes[1] == '0')
        return 0;
    int number = 0;
    for (int i = 1; i <= MAX_CHANNEL_DIGITS + 1; i++) {
        __u8 next = opening->bytes[i];
        if (next == ' ')
            return number;
        if (next < '0' || next > '9')
            break;
        number = 10 * number + next - '0';
    }
    return 0;
}

static __always_inline __u32 slot_by_number(void *map, __u32 number) {
    __u64 *slot = entry_at(map, number);
    return slot ? ONCE(*slot) : 0;
}

// The index into topics, or 0. Names are not checked here: a bad one is in no map.
static __always_inline __u32 slot_by_label(void *ctx, enum hook hook, union headers *headers,
                                           bool v6, __u32 *form) {
    struct opening opening;
    __u32 offset = payload_offset(v6) + VERB_BYTES;
    __u32 bytes = payload_bytes(headers, v6) - VERB_BYTES;
    __builtin_memset(&opening, ' ', sizeof(opening));
    if (!load_up_to(ctx, hook, offset, &opening, bytes < sizeof(opening) ? bytes : sizeof(opening),
                    sizeof(opening)))
        return 0;
    if (opening.bytes[0] == '@') {
        *form = FORM_CHANNEL;
        return slot_by_number(&channels, channel_number(&opening));
    }

    bytes = first_space(&opening);
    __builtin_memset(&opening, ' ', sizeof(opening));
    if (!load_up_to(ctx, hook, offset, &opening, bytes, MAX_TOPIC_BYTES))
        return 0;
    __u32 *slot = bpf_map_lookup_elem(&names, &opening);
    return slot ? *slot : 0;
}
