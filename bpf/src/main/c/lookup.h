// SPDX-License-Identifier: GPL-2.0-only OR Apache-2.0
// Reads the start of a framed datagram, and finds its topic by name or by channel.
#pragma once

#include "maps.h"
#include "packet.h"

#define PUBLISH_BITS bpf_cpu_to_be64(0x5055424c49534820) // "PUBLISH "
#define DELIVER_BITS bpf_cpu_to_be64(0x44454c4956455220) // "DELIVER "
#define FORWARD_BITS bpf_cpu_to_be64(0x464f525741524420) // "FORWARD "

#define TUNNEL_BITS bpf_cpu_to_be64(0x5041434b45543120) // "PACKET1 "

#define MAX_CHANNEL_DIGITS 5

#define SPACES 0x2020202020202020ull
#define LOW_BITS 0x0101010101010101ull

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "pad_short_name counts from the low byte");

// The start of a datagram, padded with spaces.
struct payload_head {
    __u64 verb;
    // The longest name, and the space after it. At first only a short name's bytes are set.
    union {
        __u8 bytes[MAX_TOPIC_BYTES + 8];
        __u64 words[MAX_TOPIC_BYTES / 8 + 1];
    };
};

#define SHORT_HEAD_BYTES (VERB_BYTES + SHORT_NAME_BYTES)

static __always_inline enum verb parse_verb(void *ctx, enum hook hook, __u32 bytes, bool v6,
                                            struct payload_head *head) {
    head->verb = 0;
    if (bytes >= SHORT_HEAD_BYTES) {
        if (!LOAD_FIXED(ctx, hook, payload_offset(v6), head, SHORT_HEAD_BYTES))
            return VERB_NONE;
    } else {
        __builtin_memset(head, ' ', SHORT_HEAD_BYTES);
        if (bytes <= VERB_BYTES ||
            !load_up_to(ctx, hook, payload_offset(v6), head, bytes, SHORT_HEAD_BYTES))
            return VERB_NONE;
    }
    return head->verb == PUBLISH_BITS   ? VERB_PUBLISH
           : head->verb == DELIVER_BITS ? VERB_DELIVER
           : head->verb == FORWARD_BITS ? VERB_FORWARD
                                        : VERB_NONE;
}

static __always_inline __u64 verb_bits(enum verb verb) {
    return verb == VERB_PUBLISH ? PUBLISH_BITS : verb == VERB_DELIVER ? DELIVER_BITS : FORWARD_BITS;
}

// Overwrites everything after the name with spaces, a word at a time, to make the short key.
// Returns whether the name ends within that key. It has no branches, which also saves the verifier
// work.
static __always_inline bool pad_short_name(struct payload_head *head) {
    __u64 before_space = ~0ull;
#pragma unroll
    for (int i = 0; i < SHORT_NAME_BYTES / 8; i++) {
        __u64 word = head->words[i] ^ SPACES;
        // The lowest bit that is set is the top one of the first byte that is zero.
        __u64 zeros = (word - LOW_BITS) & ~word & LOW_BITS << 7;
        __u64 none = (__s64)((zeros - 1) & ~zeros) >> 63;
        asm volatile("" : "+r"(none));
        head->words[i] = (word & ((zeros ^ (zeros - 1)) >> 8 | none) & before_space) ^ SPACES;
        before_space &= none;
    }
    return !before_space;
}

// The offset of the first space, or more than MAX_TOPIC_BYTES if there is none. This is a global
// function: if the loop were inlined, the rest of the program would be verified for each exit.
__noinline int first_space(const struct payload_head *head) {
    if (!head)
        return 0;
    for (int i = 0; i <= MAX_TOPIC_BYTES; i++)
        if (head->bytes[i] == ' ')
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
                                                __u32 bytes, struct payload_head *head) {
    __u32 capacity = sizeof(head->bytes);
    __builtin_memset(head->words, ' ', sizeof(head->words));
    if (!load_up_to(ctx, hook, offset, head->bytes, bytes < capacity ? bytes : capacity, capacity))
        return NULL;
    bytes = first_space(head);
    __builtin_memset(head->words, ' ', sizeof(head->words));
    if (!load_up_to(ctx, hook, offset, head->bytes, bytes, MAX_TOPIC_BYTES))
        return NULL;
    return bpf_map_lookup_elem(&long_names, head->bytes);
}

// Returns the index into topics, or 0. Names need no validation here, since no map holds a bad one.
static __always_inline __u32 slot_by_name_or_channel(void *ctx, enum hook hook, __u32 bytes,
                                                     bool v6, struct payload_head *head,
                                                     __u32 *framing) {
    if (head->bytes[0] == '@') {
        *framing = FRAMING_CHANNEL;
        return slot_by_number(&channels, channel_number(head->words[0]));
    }
    __u32 *slot = pad_short_name(head)
                      ? bpf_map_lookup_elem(&short_names, head->bytes)
                      : slot_by_long_name(ctx, hook, payload_offset(v6) + VERB_BYTES,
                                          bytes - VERB_BYTES, head);
    return slot ? *slot : 0;
}
