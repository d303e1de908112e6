// Publishes or subscribes through a Kerncast broker, with a lease and a cookie.
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#define RETRY_MS 1000
#define ATTEMPTS 5
#define FAIL(...) (fprintf(stderr, __VA_ARGS__), fputc('\n', stderr), exit(1))

// A datagram, split at its first space. A NUL follows both parts, but a message may contain more.
struct datagram {
    char verb[65536];
    const char *rest;
    size_t rest_length;
};

static volatile sig_atomic_t stopping;

static void on_signal(int number) {
    stopping = number;
}

static int64_t now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

// A connected socket reports a closed port, as while the agent restarts. That is only a loss.
static void send_text(int broker, const char *format, ...) {
    char text[65536];
    va_list arguments;
    va_start(arguments, format);
    size_t length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (length >= sizeof text)
        FAIL("cannot send: %s", strerror(EMSGSIZE));
    if (send(broker, text, length, 0) < 0 && errno != ECONNREFUSED)
        FAIL("cannot send: %s", strerror(errno));
}

// Returns false if nothing came. The wait is short, so that a signal just before it is soon seen.
static bool receive(int broker, int64_t deadline, struct datagram *next) {
    int64_t left = deadline - now_ms();
    struct pollfd readable = {.fd = broker, .events = POLLIN};
    if (left <= 0 || poll(&readable, 1, left < RETRY_MS ? left : RETRY_MS) <= 0)
        return false;
    ssize_t length = recv(broker, next->verb, sizeof next->verb - 1, 0);
    if (length < 0 && errno != ECONNREFUSED && errno != EINTR)
        FAIL("cannot receive: %s", strerror(errno));
    if (length < 0)
        return false;
    next->verb[length] = '\0';
    char *space = strchr(next->verb, ' ');
    if (!space)
        return false;
    *space = '\0';
    next->rest = space + 1;
    next->rest_length = next->verb + length - next->rest;
    if (strcmp(next->verb, "ERROR") == 0)
        FAIL("the broker refused the request: %s", next->rest);
    return true;
}

// Repeats a request until a datagram with the answer's verb arrives.
static void request(int broker, const char *verb, const char *argument, const char *answer) {
    struct datagram next;
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        send_text(broker, "%s %s", verb, argument);
        for (int64_t deadline = now_ms() + RETRY_MS; now_ms() < deadline;)
            if (receive(broker, deadline, &next) && strcmp(next.verb, answer) == 0)
                return;
    }
    FAIL("no answer from the broker");
}

static void publish(int broker, const char *topic, const char *message) {
    // A publish gets no answer. REGISTER is optional, but shows that the broker accepts the topic.
    request(broker, "REGISTER", topic, "REGACK");
    send_text(broker, "PUBLISH %s %s", topic, message);
}

// Prints messages until a signal comes, and renews after each third of the lease.
static void subscribe(int broker, const char *filter, long lease) {
    struct sigaction stop = {.sa_handler = on_signal};
    sigaction(SIGINT, &stop, NULL);
    sigaction(SIGTERM, &stop, NULL);
    struct datagram next;
    char cookie[256] = "";
    bool subscribed = false, awaiting_answer = false;
    for (int64_t send_at = 0; !stopping;) {
        if (now_ms() >= send_at) {
            if (awaiting_answer) {
                fputs("no answer from the broker; trying again\n", stderr);
                subscribed = false;
            }
            send_text(broker, "SUBSCRIBE %s lease=%ld%s%s", filter, lease,
                      *cookie ? " cookie=" : "", cookie);
            awaiting_answer = true;
            send_at = now_ms() + RETRY_MS;
        }
        if (!receive(broker, send_at, &next))
            continue;
        if (strcmp(next.verb, "PUBLISH") == 0) {
            fwrite(next.rest, 1, next.rest_length, stdout);
            putchar('\n');
            fflush(stdout);
        } else if (strcmp(next.verb, "COOKIE") == 0 && strcmp(next.rest, cookie) != 0) {
            fputs("got a new cookie\n", stderr);
            snprintf(cookie, sizeof cookie, "%s", next.rest);
            subscribed = awaiting_answer = false;
            send_at = 0;
        } else if (strcmp(next.verb, "SUBACK") == 0) {
            if (!subscribed)
                fputs("subscribed\n", stderr);
            subscribed = true;
            awaiting_answer = false;
            send_at = now_ms() + lease * 1000 / 3;
        }
    }
    request(broker, "UNSUBSCRIBE", filter, "UNSUBACK");
}

static long number(const char *name, const char *text, long maximum) {
    char *end;
    long value = strtol(text, &end, 10);
    if (*end || value < 1 || value > maximum)
        FAIL("%s must be from 1 to %ld", name, maximum);
    return value;
}

static int connect_to(const char *host, const char *port) {
    number("PORT", port, 65535);
    struct addrinfo *found;
    int error = getaddrinfo(host, port, &(struct addrinfo){.ai_socktype = SOCK_DGRAM}, &found);
    if (error)
        FAIL("cannot find %s: %s", host, gai_strerror(error));
    int broker = socket(found->ai_family, SOCK_DGRAM, 0);
    if (broker < 0 || connect(broker, found->ai_addr, found->ai_addrlen) < 0)
        FAIL("cannot reach %s: %s", host, strerror(errno));
    freeaddrinfo(found);
    return broker;
}

int main(int argc, char **argv) {
    if (argc == 6 && strcmp(argv[3], "pub") == 0)
        publish(connect_to(argv[1], argv[2]), argv[4], argv[5]);
    else if (argc == 6 && strcmp(argv[3], "sub") == 0)
        subscribe(connect_to(argv[1], argv[2]), argv[4], number("LEASE_SECONDS", argv[5], 86400));
    else
        FAIL("usage: pubsub HOST PORT pub TOPIC MESSAGE\n"
             "       pubsub HOST PORT sub FILTER LEASE_SECONDS");
    return 0;
}
