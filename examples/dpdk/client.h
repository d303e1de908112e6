// Kerncast's protocol, for a client that polls and has at most one subscription.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// A received message, which is valid until the next call to the client.
struct message {
    const char *topic;
    const char *bytes;
    size_t length;
};

// A publish gets no answer. This optional request shows that the broker accepts the topic.
void client_register(const char *topic);

void client_publish(const char *topic, const void *bytes, size_t length);

// Returns once the broker has confirmed the subscription. The lease is in seconds.
void client_subscribe(const char *filter, int lease);

// Polls once, and renews the lease when that is due. Returns whether a message has come.
bool client_poll(struct message *message);

void client_unsubscribe(void);
