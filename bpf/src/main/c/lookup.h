// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Reads the start of a framed datagram, and finds its topic by name or by channel.
#pragma once

#include "maps.h"
#include "packet.h"

#define PUBLISH_BITS bpf_cpu_to_be64(0x5055424c49534820) // "PUBLISH "
#define DELIVER_BITS bpf_cpu_to_be64(0x44454c4956455220) // "DELIVER "
#define FORWARD_BITS bpf_cpu_to_be64(0x464f525741524420) // "FORWARD "

#define MAX_CHANNEL_DIGITS 5

#define SPACES 0x2020202020202020ull
#define LOW_BITS 0x0101010101010101ull

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "cut_at_space counts from the low byte");

// The start of a datagram, padded with spaces.
struct opening {
    __u64 verb;
    // The longest name, and the space after it. At first only a short name's bytes are set.
    union {
        __u8 bytes[MAX_TOPIC_BYTES + 8];
        __u64 words[MAX_TOPIC_BYTES / 8 + 1];
    };
};

#define SHORT_OPENING_BYTES (VERB_BYTES + SHORT_NAME_BYTES)

static __always_inline enum verb open_datagram(void *ctx, enum hook hook, __u32 bytes, bool v6,
                                               struct opening *opening) {
    if (bytes >= SHORT_OPENING_BYTES) {
        if (!LOAD_FIXED(ctx, hook, payload_offset(v6), opening, SHORT_OPENING_BYTES))
            return VERB_NONE;
    } else {
        __builtin_memset(opening, ' ', SHORT_OPENING_BYTES);
        if (bytes <= VERB_BYTES ||
            !load_up_to(ctx, hook, payload_offset(v6), opening, bytes, SHORT_OPENING_BYTES))
            return VERB_NONE;
    }
    return opening->verb == PUBLISH_BITS   ? VERB_PUBLISH
           : opening->verb == DELIVER_BITS ? VERB_DELIVER
           : opening->verb == FORWARD_BITS ? VERB_FORWARD
                                           : VERB_NONE;
}

static __always_inline __u64 verb_bits(enum verb verb) {
    return verb == VERB_PUBLISH ? PUBLISH_BITS : verb == VERB_DELIVER ? DELIVER_BITS : FORWARD_BITS;
}

// Turns all from the first space on into spaces, a word at a time, and returns whether a short
// name's bytes have one. It does not branch, which spares the verifier too.
static __always_inline bool cut_at_space(struct opening *opening) {
    __u64 before_space = ~0ull;
#pragma unroll
    for (int i = 0; i < SHORT_NAME_BYTES / 8; i++) {
        __u64 word = opening->words[i] ^ SPACES;
        // The lowest bit that is set is the top one of the first byte that is zero.
        __u64 zeros = (word - LOW_BITS) & ~word & LOW_BITS << 7;
        __u64 none = (__s64)((zeros - 1) & ~zeros) >> 63;
        asm volatile("" : "+r"(none));
        opening->words[i] = (word & ((zeros ^ (zeros - 1)) >> 8 | none) & before_space) ^ SPACES;
        before_space &= none;
    }
    return !before_space;
}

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
__noinline int channel_number(__u64 label) {
    if ((__u8)(label >> 8) == '0')
        return 0;
    int number = 0;
    for (int i = 1; i <= MAX_CHANNEL_DIGITS + 1; i++) {
        __u8 next = label >> 8 * i;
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

static __always_inline __u32 *slot_by_long_name(void *ctx, enum hook hook, __u32 offset,
                                                __u32 bytes, struct opening *opening) {
    __u32 room = sizeof(opening->bytes);
    __builtin_memset(opening->words, ' ', sizeof(opening->words));
    if (!load_up_to(ctx, hook, offset, opening->bytes, bytes < room ? bytes : room, room))
        return NULL;
    bytes = first_space(opening);
    __builtin_memset(opening->words, ' ', sizeof(opening->words));
    if (!load_up_to(ctx, hook, offset, opening->bytes, bytes, MAX_TOPIC_BYTES))
        return NULL;
    return bpf_map_lookup_elem(&names, opening->bytes);
}

// The index into topics, or 0. Names are not checked here: a bad one is in no map.
static __always_inline __u32 slot_by_label(void *ctx, enum hook hook, __u32 bytes, bool v6,
                                           struct opening *opening, __u32 *framing) {
    if (opening->bytes[0] == '@') {
        *framing = FORM_CHANNEL;
        return slot_by_number(&channels, channel_number(opening->words[0]));
    }
    __u32 *slot = cut_at_space(opening)
                      ? bpf_map_lookup_elem(&short_names, opening->bytes)
                      : slot_by_long_name(ctx, hook, payload_offset(v6) + VERB_BYTES,
                                          bytes - VERB_BYTES, opening);
    return slot ? *slot : 0;
}
