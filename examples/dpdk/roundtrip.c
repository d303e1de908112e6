#include "roundtrip.h"
#include "client.h"
#include "process.h"
#include "udp.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOSS_TIMEOUT_NS (2 * SECOND_NS)
#define LEASE_SECONDS 600
#define WARM_UP_RATE 1000
#define WARM_UP_PINGS 200

// The start of a ping. Its round trip counts from when it was due, so a late send is charged too.
struct stamp {
    uint64_t number;
    uint64_t due;
};

struct trial {
    uint64_t sent;
    uint64_t received;
    // In nanoseconds, by the ping's number. It is LOST until the ping is back.
    uint64_t *round_trips;
};

#define LOST UINT64_MAX

void roundtrip_echo(void) {
    client_subscribe("ping", LEASE_SECONDS);
    for (struct message ping; !stopping;)
        if (client_poll(&ping))
            client_publish("pong", ping.bytes, ping.length);
    client_unsubscribe();
}

static struct trial run_trial(size_t bytes, uint64_t per_second, uint64_t count) {
    struct trial trial = {.round_trips = malloc(count * sizeof(uint64_t))};
    if (!trial.round_trips)
        fail("no memory for %" PRIu64 " round trips", count);
    memset(trial.round_trips, 0xff, count * sizeof(uint64_t));
    char ping[UDP_MAX_PAYLOAD] = {0};
    uint64_t start = now_ns(), last_activity = start;
    while (!stopping && trial.received < count) {
        struct stamp stamp = {trial.sent, start + trial.sent * SECOND_NS / per_second};
        if (trial.sent < count && now_ns() >= stamp.due) {
            client_publish("ping", memcpy(ping, &stamp, sizeof stamp), bytes);
            trial.sent++;
            last_activity = now_ns();
        }
        struct message pong;
        if (client_poll(&pong) && pong.length == bytes) {
            last_activity = now_ns();
            memcpy(&stamp, pong.bytes, sizeof stamp);
            // A straggler from the warm-up is not part of this trial.
            if (stamp.due < start || stamp.number >= trial.sent)
                continue;
            if (trial.round_trips[stamp.number] != LOST)
                fail("ping %" PRIu64 " came back twice", stamp.number);
            trial.round_trips[stamp.number] = last_activity - stamp.due;
            trial.received++;
        } else if (trial.sent == count && now_ns() - last_activity > LOSS_TIMEOUT_NS) {
            break;
        }
    }
    if (trial.received == 0)
        fail("no ping came back: is an echo running?");
    return trial;
}

static int ascending(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

// By the nearest rank, in microseconds. The lost pings have been sorted to the end.
static double percentile(struct trial sorted, int percent) {
    uint64_t rank = (sorted.received * percent + 99) / 100;
    return sorted.round_trips[rank > 0 ? rank - 1 : 0] / 1e3;
}

void roundtrip_ping(size_t bytes, uint64_t per_second, uint64_t count) {
    client_subscribe("pong", LEASE_SECONDS);
    free(run_trial(bytes, WARM_UP_RATE, WARM_UP_PINGS).round_trips);
    struct trial trial = run_trial(bytes, per_second, count);
    qsort(trial.round_trips, trial.sent, sizeof(uint64_t), ascending);
    double sum = 0;
    for (uint64_t i = 0; i < trial.received; i++)
        sum += trial.round_trips[i] / 1e3;
    printf("sent=%" PRIu64 " received=%" PRIu64
           " min_us=%.3f mean_us=%.3f p50_us=%.3f p99_us=%.3f max_us=%.3f\n",
           trial.sent, trial.received, percentile(trial, 0), sum / trial.received,
           percentile(trial, 50), percentile(trial, 99), percentile(trial, 100));
    fflush(stdout);
    free(trial.round_trips);
    client_unsubscribe();
}
