#include "client.h"
#include "process.h"
#include "udp.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define ATTEMPTS 5

static const char *subscribed_filter;
static int lease_seconds;
static char cookie_option[256];
static uint64_t renew_at = UINT64_MAX;
static char received[UDP_MAX_PAYLOAD + 1];

// Sends a formatted text, and then the bytes.
__attribute__((format(printf, 3, 4))) static void send_datagram(const void *bytes, size_t length,
                                                                const char *format, ...) {
    char datagram[UDP_MAX_PAYLOAD + 1];
    va_list values;
    va_start(values, format);
    size_t prefix = vsnprintf(datagram, sizeof datagram, format, values);
    va_end(values);
    if (prefix + length > UDP_MAX_PAYLOAD)
        fail("a datagram of %zu bytes does not fit in a frame, which holds %d", prefix + length,
             UDP_MAX_PAYLOAD);
    memcpy(datagram + prefix, bytes, length);
    udp_send(datagram, prefix + length);
}

// Returns what follows the prefix in the received datagram, or NULL if it starts otherwise.
static char *after(const char *prefix) {
    return strncmp(received, prefix, strlen(prefix)) == 0 ? received + strlen(prefix) : NULL;
}

// Polls once, and deals with all that concerns the subscription. Returns the datagram's length.
static size_t poll_broker(void) {
    if (now_ns() >= renew_at) {
        send_datagram("", 0, "SUBSCRIBE %s lease=%d%s", subscribed_filter, lease_seconds,
                      cookie_option);
        renew_at = now_ns() + SECOND_NS;
    }
    size_t length = udp_poll(received);
    received[length] = '\0';
    if (after("ERROR "))
        fail("the broker refused the request: %s", after("ERROR "));
    if (subscribed_filter && after("COOKIE ")) {
        snprintf(cookie_option, sizeof cookie_option, " cookie=%.200s", after("COOKIE "));
        renew_at = 0;
    } else if (subscribed_filter && after("SUBACK ")) {
        renew_at = now_ns() + lease_seconds * SECOND_NS / 3;
    }
    return length;
}

static bool await_answer(const char *prefix, int seconds) {
    for (uint64_t deadline = now_ns() + seconds * SECOND_NS; now_ns() < deadline;)
        if (poll_broker() > 0 && after(prefix))
            return true;
    return false;
}

static void request(const char *verb, const char *argument, const char *answer) {
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        send_datagram("", 0, "%s %s", verb, argument);
        if (await_answer(answer, 1))
            return;
    }
    fail("no answer from the broker");
}

void client_register(const char *topic) {
    request("REGISTER", topic, "REGACK ");
}

void client_publish(const char *topic, const void *bytes, size_t length) {
    send_datagram(bytes, length, "PUBLISH %s ", topic);
}

void client_subscribe(const char *filter, int lease) {
    lease_seconds = lease;
    subscribed_filter = filter;
    renew_at = 0;
    if (!await_answer("SUBACK ", ATTEMPTS))
        fail("no answer from the broker");
    fputs("subscribed\n", stderr);
}

bool client_poll(struct message *message) {
    char *end = received + poll_broker();
    char *topic = after("PUBLISH ");
    if (!topic)
        return false;
    // The space after the topic may be missing if the message is empty.
    char *space = topic + strcspn(topic, " ");
    char *bytes = space < end ? space + 1 : end;
    *space = '\0';
    *message = (struct message){topic, bytes, end - bytes};
    return true;
}

void client_unsubscribe(void) {
    const char *filter = subscribed_filter;
    subscribed_filter = NULL;
    renew_at = UINT64_MAX;
    request("UNSUBSCRIBE", filter, "UNSUBACK ");
}
