// Prints a filter's messages from a shared ring, as docs/shared-memory-protocol.md specifies.
// It has no cookies, and does not keep the order while it moves between UDP and a ring.
#define _GNU_SOURCE

#include <netdb.h>
#include <poll.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#define UNITS 32768
#define UNIT_BYTES 128
#define MAX_RECORD_UNITS 514
#define STREAM 2
#define MAX_SLOTS 8
#define FAIL(...) (fprintf(stderr, __VA_ARGS__), fputc('\n', stderr), exit(1))

struct ring {
    _Atomic uint64_t head;
    char reserved[4088];
    _Atomic uint64_t commits[UNITS];
    char units[UNITS * UNIT_BYTES + 69632];
};

struct record {
    uint64_t end;
    uint64_t readers[2];
    uint16_t payload_bytes, stride;
    uint8_t gap, messages, flags, label_bytes;
    char rest[MAX_RECORD_UNITS * UNIT_BYTES];
};

struct slot {
    int id, number, doorbell;
    struct ring *ring; // NULL in an unused entry
    _Atomic uint64_t *consumer, *producer;
    uint64_t cursor;
};

static struct slot slots[MAX_SLOTS];
static int agent = -1;

static void print_messages(const struct record *record) {
    const char *payload = record->rest + (record->label_bytes + 7) / 8 * 8;
    for (int i = 0, at = 0; i < record->messages; i++, at += record->stride) {
        int left = record->payload_bytes - at, full = record->stride - record->gap;
        printf("ring %.*s ", record->label_bytes, record->rest);
        fwrite(payload + at, 1, left < full ? left : full, stdout);
        putchar('\n');
    }
}

static void read_ring(struct slot *slot) {
    static struct record record;
    for (;;) {
        uint64_t end = slot->ring->commits[slot->cursor % UNITS];
        uint32_t units = end - slot->cursor;
        int committed =
            end && (int64_t)(end - slot->cursor) > 0 && units && units <= MAX_RECORD_UNITS;
        if (committed)
            memcpy(&record, slot->ring->units + slot->cursor % UNITS * UNIT_BYTES,
                   units * UNIT_BYTES);
        atomic_thread_fence(memory_order_acquire);
        uint64_t head = slot->ring->head;
        uint32_t behind = head - slot->cursor;
        committed = committed && behind <= UNITS && record.end == end;
        if (!committed && (head == slot->cursor || (behind && behind <= UNITS)))
            return;
        uint64_t next = committed ? end : head;
        uint32_t missed = (next - slot->cursor) >> 32;
        if (committed && !(record.flags & STREAM))
            missed -= record.messages;
        slot->cursor = next;
        if (missed)
            printf("missed %u\n", missed);
        if (committed && record.readers[slot->number / 64] >> slot->number % 64 & 1)
            print_messages(&record);
    }
}

static void *map(int descriptor, size_t bytes, int protection, off_t offset) {
    void *address = mmap(NULL, bytes, protection, MAP_SHARED, descriptor, offset);
    if (address == MAP_FAILED)
        FAIL("cannot map what the agent has offered: %m");
    return address;
}

static void accept_offer(int id, int number, const int descriptors[2]) {
    struct slot *slot = slots;
    while (slot->ring)
        if (++slot == slots + MAX_SLOTS)
            FAIL("too many offers");
    *slot = (struct slot){.id = id, .number = number, .doorbell = descriptors[1]};
    slot->ring = map(descriptors[0], sizeof(struct ring), PROT_READ, 0);
    slot->consumer = map(slot->doorbell, getpagesize(), PROT_READ | PROT_WRITE, 0);
    slot->producer = map(slot->doorbell, getpagesize(), PROT_READ, getpagesize());
    slot->cursor = slot->ring->head;
    close(descriptors[0]);
    dprintf(agent, "ACCEPT %d", id);
}

static void release(int id) {
    for (struct slot *slot = slots; slot < slots + MAX_SLOTS; slot++) {
        if (slot->ring && slot->id == id) {
            read_ring(slot);
            munmap(slot->ring, sizeof(struct ring));
            munmap(slot->consumer, getpagesize());
            munmap(slot->producer, getpagesize());
            close(slot->doorbell);
            slot->ring = NULL;
        }
    }
    dprintf(agent, "RELEASED %d", id);
}

static void read_agent(void) {
    char text[512] = "";
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(2 * sizeof(int))];
    struct iovec buffer = {text, sizeof text - 1};
    struct msghdr message = {.msg_iov = &buffer,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    int id, number;
    if (recvmsg(agent, &message, 0) <= 0) {
        close(agent); // The rings go on being written.
        agent = -1;
    } else if (sscanf(text, "OFFER %d %d", &id, &number) == 2 && message.msg_controllen) {
        accept_offer(id, number, (int *)CMSG_DATA(CMSG_FIRSTHDR(&message)));
    } else if (sscanf(text, "RELEASE %d", &id) == 1) {
        release(id);
    } else {
        fprintf(stderr, "%s\n", text);
    }
}

static void connect_to_agent(const char *name, const char *token) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    memcpy(address.sun_path + 1, name, strlen(name));
    agent = socket(AF_UNIX, SOCK_SEQPACKET, 0);
    if (connect(agent, (void *)&address, offsetof(struct sockaddr_un, sun_path) + 1 + strlen(name)))
        FAIL("cannot connect to the agent: %m");
    char hello[256];
    int length = sprintf(hello, "HELLO 1 %s sleep", token);
    for (struct slot *slot = slots; slot < slots + MAX_SLOTS; slot++)
        length += slot->ring ? sprintf(hello + length, " %d", slot->id) : 0;
    send(agent, hello, length, MSG_NOSIGNAL);
}

static void read_broker(int broker) {
    static char text[65536];
    char name[80], token[80];
    ssize_t length = recv(broker, text, sizeof text - 1, 0);
    text[length < 0 ? 0 : length] = 0;
    if (!strncmp(text, "PUBLISH ", 8))
        printf("udp %s\n", text + 8);
    else if (sscanf(text, "RINGACK %79s %79s", name, token) == 2 && agent < 0)
        connect_to_agent(name, token);
    else if (!strncmp(text, "RINGNAK ", 8) || !strncmp(text, "ERROR ", 6))
        fprintf(stderr, "%s\n", text);
}

int main(int argc, char **argv) {
    struct addrinfo *address;
    struct stat namespace;
    if (argc != 4)
        FAIL("usage: reader HOST PORT FILTER");
    if (getaddrinfo(argv[1], argv[2], &(struct addrinfo){.ai_socktype = SOCK_DGRAM}, &address))
        FAIL("cannot resolve %s, port %s", argv[1], argv[2]);
    int broker = socket(address->ai_family, SOCK_DGRAM, 0);
    if (connect(broker, address->ai_addr, address->ai_addrlen) ||
        stat("/proc/thread-self/ns/net", &namespace))
        FAIL("cannot start: %m");
    for (time_t asked = 0;;) {
        if (time(NULL) != asked) {
            asked = time(NULL);
            dprintf(broker, "SUBSCRIBE %s lease=300", argv[3]);
            if (agent < 0)
                dprintf(broker, "CHANNEL $kerncast/ring/%ju", (uintmax_t) namespace.st_ino);
        }
        struct pollfd waits[2 + MAX_SLOTS] = {{broker, POLLIN, 0}, {agent, POLLIN, 0}};
        for (int i = 0; i < MAX_SLOTS; i++) {
            waits[2 + i] = (struct pollfd){slots[i].ring ? slots[i].doorbell : -1, POLLIN, 0};
            if (slots[i].ring) {
                *slots[i].consumer = *slots[i].producer;
                read_ring(&slots[i]);
            }
        }
        fflush(stdout);
        poll(waits, 2 + MAX_SLOTS, 1000);
        if (waits[1].revents)
            read_agent();
        if (waits[0].revents)
            read_broker(broker);
    }
}
